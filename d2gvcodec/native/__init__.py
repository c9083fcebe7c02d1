"""The C kernels, and the layout of the arrays that they work on.

Read `library.py`, which loads them, then `c/kernels.h`, which lists them. `records.py` mirrors their structs in NumPy.
"""
