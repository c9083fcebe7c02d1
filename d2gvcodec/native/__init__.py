"""The C kernels, and the layout of the arrays that they work on."""
