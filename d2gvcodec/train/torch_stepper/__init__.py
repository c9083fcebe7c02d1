"""Training in torch, on any device: the twin of the C kernels, and the path that CUDA takes.

Read `stepper.py`. Most other files name the C header whose twin they are.
"""

from d2gvcodec.train.torch_stepper.drawing import Shapes, draw, splatter_for
from d2gvcodec.train.torch_stepper.stepper import TorchStepper

__all__ = ["Shapes", "TorchStepper", "draw", "splatter_for"]
