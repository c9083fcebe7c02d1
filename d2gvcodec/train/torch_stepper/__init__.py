"""Training in plain torch, with autograd: the twin of the C and the Triton kernels.

Read `stepper.py`. Most other files name the C header whose twin they are.
"""

from d2gvcodec.train.torch_stepper.drawing import Shapes, draw
from d2gvcodec.train.torch_stepper.stepper import TorchStepper

__all__ = ["Shapes", "TorchStepper", "draw"]
