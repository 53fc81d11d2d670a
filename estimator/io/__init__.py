"""Text in and out: files however they were saved, tables, and progress bars."""
