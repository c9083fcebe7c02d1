"""Builds the C kernels once for each instruction set. Without a compiler the install goes on without them."""

import platform
from glob import glob

from setuptools import Extension, setup

COMMON_FLAGS = ["-O3", "-std=gnu11", "-Wall", "-Wextra", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast"]
INSTRUCTION_SETS = {"baseline": []}
if platform.machine().lower() in ("x86_64", "amd64"):
    INSTRUCTION_SETS["avx2"] = ["-mavx2", "-mfma"]
    INSTRUCTION_SETS["avx512"] = ["-mavx2", "-mfma", "-mavx512f", "-mavx512dq", "-mavx512bw", "-mavx512vl"]

setup(
    ext_modules=[
        Extension(
            f"d2gvcodec.native._{name}",
            sources=[f"d2gvcodec/native/c/{name}.c"],
            depends=glob("d2gvcodec/native/c/**/*.h", recursive=True),
            extra_compile_args=COMMON_FLAGS + flags,
            libraries=["m"],
            optional=True,
        )
        for name, flags in INSTRUCTION_SETS.items()
    ]
)
