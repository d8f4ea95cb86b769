"""Run the command as ``python -m samplerzoo``."""

from samplerzoo.cli import main

if __name__ == "__main__":
    main(prog_name="samplerzoo")
