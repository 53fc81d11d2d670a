def main(s): pass
