"""Builds the C kernels once for each instruction set: with the system's GCC or Clang, or else with Zig's Clang.

The kernels are plain shared libraries that ctypes loads. They use nothing of Python's, so they need neither its headers
nor the compiler that built it, and one wheel serves every version of it.
"""

import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from dataclasses import dataclass
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

SOURCES = Path("d2gvcodec/native/c")
FLAGS = [
    "-O3",
    "-std=gnu11",
    "-fPIC",
    "-Wall",
    "-Wextra",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-ffp-contract=fast",
]
WINDOWS = sys.platform == "win32"
# An emulated Python on Windows for Arm reports the real processor, but loads only libraries of its own kind.
MACHINE = sysconfig.get_platform().removeprefix("win-") if WINDOWS else platform.machine()
SUFFIX = ".pyd" if WINDOWS else ".so"  # so that importlib finds them

INSTRUCTION_SETS = {"baseline": []}
if MACHINE in ("x86_64", "amd64"):
    INSTRUCTION_SETS["avx2"] = ["-mavx2", "-mfma"]
    INSTRUCTION_SETS["avx512"] = ["-mavx2", "-mfma", "-mavx512f", "-mavx512dq", "-mavx512bw", "-mavx512vl"]

# Needs the C library, a linker, and the newest of the language's extensions that the kernels use.
PROBE = """
#define LANES 4
#include "simd.h"
EXPORT float probe(const WideInt *values) { return expf(total(__builtin_convertvector(*values, Wide))); }
"""


@dataclass(frozen=True)
class Compiler:
    command: list[str]
    compile_flags: list[str]
    link_flags: list[str]

    def build(self, source: Path, flags: list[str], library: Path) -> None:
        """In two steps, or Zig would build its C runtime anew for each instruction set."""
        with tempfile.TemporaryDirectory() as folder:  # linkers leave other files beside their output
            compiled, linked = Path(folder, "kernels.o"), Path(folder, "kernels.dll" if WINDOWS else library.name)
            self._run("-fwrapv", *self.compile_flags, *FLAGS, *flags, f"-I{SOURCES}", "-c", source, "-o", compiled)
            self._run(*self.link_flags, "-O3", "-shared", compiled, "-o", linked, "-lm")
            shutil.move(linked, library)

    def is_fit(self) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text(PROBE)
            try:
                self.build(source, [*INSTRUCTION_SETS.values()][-1], Path(folder, "probe" + SUFFIX))
            except CompileError:
                return False
        return True

    def _run(self, *arguments: str | Path) -> None:
        try:
            done = subprocess.run([*self.command, *arguments], stderr=subprocess.PIPE, text=True, errors="replace")
        except OSError as error:
            raise CompileError(f"{self.command[0]}: {error.strerror}") from error
        if done.returncode:
            raise CompileError(done.stderr)
        sys.stderr.write(done.stderr)


def system_compiler() -> Compiler | None:
    """The one that CC names, or else the first usual one, if it can build the kernels."""
    if WINDOWS:  # MSVC has no vector types, and MinGW's GCC does not align the stack for AVX
        return None
    named, compile_flags, link_flags = (shlex.split(os.environ.get(name, "")) for name in ("CC", "CFLAGS", "LDFLAGS"))
    architecture = ["-arch", MACHINE] if sys.platform == "darwin" else []
    commands = [named] if named else [["cc"], ["gcc"], ["clang"]]
    compilers = (Compiler(command + architecture, compile_flags, link_flags) for command in commands)
    return next(filter(Compiler.is_fit, compilers), None)


# Left to itself, Zig would use every instruction of the processor that it runs on.
ZIG = Compiler([sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"], [], [])
COMPILER = system_compiler() or ZIG


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or True  # one job for each core

    def get_ext_filename(self, fullname: str) -> str:
        return os.path.join(*fullname.split(".")) + SUFFIX

    def build_extension(self, ext: Extension) -> None:
        library = Path(self.get_ext_fullpath(ext.name))
        library.parent.mkdir(parents=True, exist_ok=True)
        # What an earlier build left would be loaded if this one fails, or if its name has a version of Python in it.
        for folder in [library.parent] + [SOURCES.parent] * self.editable_mode:
            for stale in folder.glob(f"{library.stem}.*"):
                stale.unlink()
        COMPILER.build(Path(ext.sources[0]), ext.extra_compile_args, library)


class WheelForEveryPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(
    # Unlike the list in pyproject.toml, this one can depend on the machine.
    setup_requires=["ziglang~=0.17.0"] if COMPILER is ZIG else [],
    cmdclass={"build_ext": BuildKernels, "bdist_wheel": WheelForEveryPython},
    ext_modules=[
        # Optional: where nothing can build them, the install goes on, and the slow reference path runs.
        Extension(
            f"d2gvcodec.native._{name}", [f"{SOURCES.as_posix()}/{name}.c"], extra_compile_args=flags, optional=True
        )
        for name, flags in INSTRUCTION_SETS.items()
    ],
)
