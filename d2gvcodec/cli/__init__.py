"""The commands, one module each. Each has a `main()`, and is the only place where its options are spelled.

Read `common.py`, which turns failures into one line and an exit status, then `decode.py`.
"""
