"""A small reader for the output of each program."""
