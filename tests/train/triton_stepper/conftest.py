import os
import sys
from dataclasses import replace

import pytest

os.environ["TRITON_INTERPRET"] = "1"  # Triton reads this as it is imported
collect_ignore_glob = [] if sys.platform == "linux" else ["*"]  # it is only made for Linux


@pytest.fixture(autouse=True)
def quick_interpreter(monkeypatch):
    """It spends most of its time patching the language anew at each call within a kernel, and checking for overflow."""
    from triton.runtime import interpreter

    builder = interpreter.interpreter_builder
    monkeypatch.setattr(builder, "options", replace(builder.options, sanitize_overflow=False))
    call = interpreter.InterpretedFunction.__call__

    def call_unpatched(function, *arguments, **options):
        ours = function.fn.__module__.startswith("d2gvcodec")
        return function.rewrite()(*arguments, **options) if ours else call(function, *arguments, **options)

    monkeypatch.setattr(interpreter.InterpretedFunction, "__call__", call_unpatched)
