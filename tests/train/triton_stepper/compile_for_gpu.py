"""Compiles every launch that training makes for sm_86, and prints each kernel. Run it without TRITON_INTERPRET."""

import triton
from triton.backends.compiler import GPUTarget
from triton.compiler import ASTSource
from triton.runtime.jit import JITFunction, mangle_type

from d2gvcodec.picture import VideoFormat
from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.stepper import Step
from d2gvcodec.train.torch_stepper.sample import sample_frames, sample_model
from d2gvcodec.train.triton_stepper import TritonStepper

compiled = set()


def compile_instead(kernel, *arguments, grid, warmup, **options):
    signature, constants, hints = {}, {}, {}
    for parameter, value in zip(kernel.params, arguments, strict=True):
        signature[parameter.name] = "constexpr" if parameter.is_constexpr else mangle_type(value)
        if parameter.is_constexpr:
            constants[parameter.name] = value
        elif isinstance(value, int):  # or Triton would compile anew as it turns one or a multiple of 16
            assert parameter.do_not_specialize, f"{kernel.__name__} is specialised on {parameter.name}"
        elif not isinstance(value, float):
            assert value.data_ptr() % 16 == 0, f"{parameter.name} is not aligned in {kernel.__name__}"
            hints[parameter.num,] = [["tt.divisibility", 16]]
    if (key := (kernel.__name__, *signature.values(), *constants.values())) not in compiled:
        compiled.add(key)
        source, target = ASTSource(kernel, signature, constants, hints), GPUTarget("cuda", 86, 32)
        binary = triton.compile(source, target=target, options=options)
        assert ".target sm_86" in binary.asm["ptx"] and binary.asm["cubin"]
        print(kernel.__name__)


JITFunction.run = compile_instead
for format, count in ((VideoFormat(61, 51), 30), (VideoFormat(33, 25, depth=10, chroma="mono"), 0)):
    model = sample_model(format, 4, count)
    stepper = TritonStepper("cpu", sample_frames(format, 4), model, Recipe())
    stepper.run([Step(1, 0.1), Step(3, 1, weight=1, thrift=1)])
    stepper.correlate(stepper.pose(model.parameters[:1], model.sheet[:1], 2), 2)
