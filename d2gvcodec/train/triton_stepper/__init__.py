"""Training on a CUDA device: a step is a few dozen Triton launches, and never waits for the device.

Read `stepper.py` first. It launches the kernels of `mesh.py`, `pose.py`, `splat.py`, `octave.py` and `learn.py`, each
named after the C file that does the same. Their plain twin is `torch_stepper/`.

Triton reads annotations as the types of a kernel's arguments, so in those files only the constants have them.
"""

from d2gvcodec.train.triton_stepper.canvas import Blocks
from d2gvcodec.train.triton_stepper.stepper import TritonStepper

__all__ = ["Blocks", "TritonStepper"]
