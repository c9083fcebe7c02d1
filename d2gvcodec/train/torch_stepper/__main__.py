"""A documented `python -m` command. Its code is in cli/check_training.py."""

from d2gvcodec.cli.check_training import main

if __name__ == "__main__":
    main()
