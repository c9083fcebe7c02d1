"""A documented `python -m` command. Its code is in cli/paper_tables.py."""

from d2gvcodec.cli.paper_tables import main

if __name__ == "__main__":
    main()
