"""Compiles the Triton kernels for sm_86, and prints each binary's size. Run it without TRITON_INTERPRET."""

import triton
from triton.backends.compiler import GPUTarget
from triton.compiler import ASTSource

from d2gvcodec.train.torch_stepper.kernels import gather_boxes, sum_tiles
from d2gvcodec.train.torch_stepper.tiled import TritonSplatter

TYPES = {
    **dict.fromkeys(("table", "profiles", "canvas", "errors", "gradient"), "*fp32"),
    **dict.fromkeys(("boxes", "starts", "members", "order"), "*i32"),
    **dict.fromkeys(("count", "height", "width"), "i32"),
}

blocks = TritonSplatter()
# At a launch, Triton turns an integer argument that is one into a constant.
for variant in ({"CHANNELS": 1}, {"CHANNELS": 2}, {"CHANNELS": 1, "count": 1, "height": 1, "width": 1}):
    values = {"TILE": blocks.tile, "PRINTS": blocks.prints, "SAMPLES": blocks.samples, **variant}
    for kernel in (sum_tiles, gather_boxes):
        constants = {name: values[name] for name in kernel.arg_names if name in values}
        signature = {name: "constexpr" if name in constants else TYPES[name] for name in kernel.arg_names}
        compiled = triton.compile(ASTSource(kernel, signature, constants), target=GPUTarget("cuda", 86, 32))
        assert ".target sm_86" in compiled.asm["ptx"]
        print(kernel.__name__, len(compiled.asm["cubin"]))
