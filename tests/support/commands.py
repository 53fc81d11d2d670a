"""Call a command's `main` with words that need not be strings."""


def run(command, *words):
    command([str(word) for word in words])


def call(command, *words):
    """The exit code."""
    try:
        run(command, *words)
    except SystemExit as stop:
        return stop.code
    return 0
