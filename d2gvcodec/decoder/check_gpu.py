"""A documented `python -m` command. Its code is in cli/check_drawing.py."""

from d2gvcodec.cli.check_drawing import main

if __name__ == "__main__":
    main()
