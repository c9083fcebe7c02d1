"""Training in torch, on any device: the twin of the C kernels, and the path that CUDA takes."""

from d2gvcodec.train.torch_stepper.drawing import Shapes, draw, splatter_for
from d2gvcodec.train.torch_stepper.stepper import TorchStepper

__all__ = ["Shapes", "TorchStepper", "draw", "splatter_for"]
