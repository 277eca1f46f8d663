"""From LLVM IR to functions that run in this process, without the GIL."""

from __future__ import annotations

import ctypes
import functools
import os
import re
from collections.abc import Callable

import llvmlite
import llvmlite.binding as llvm
from llvmlite.binding.newpassmanagers import NewPassManager

from ivs_core.errors import IVSError
from ivs_core.first_use import BUILDING
from ivs_core.native import routines
from ivs_core.native.cache import cached

# Level 2 of the passes takes a quarter longer, and its steps are about 1% quicker.
_PASS_LEVEL, _CODE_LEVEL = 1, 2
_DECLARED = re.compile(r"^declare .*@([\w.]+)\(", re.MULTILINE)
_INTERNAL = re.compile(r"^define internal \w+ @(\w+)(.*?)^}", re.MULTILINE | re.DOTALL)
# A processor that lacks one of these instructions calls the C library, as any may for a copy.
_LIBRARY_FALLBACKS = ("fma", "rint", "floor")
_COPIES = ("memcpy", "memmove", "memset")


class Library:
    """Loaded machine code. Its functions take a workspace's address and live as long as it does."""

    def __init__(self, code: str) -> None:
        levels = _PASS_LEVEL, _CODE_LEVEL
        versions = (llvmlite.__version__, llvm.llvm_version_info, levels, processor())
        _require_executable_memory()
        machine_code = cached(f"{versions}\n{code}", lambda: _compile(code))
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
        _require_symbols(code)  # Only now does LLVM search this process for them.
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
        self._engine.finalize_object()

    def function(self, name: str, *, brief: bool = False) -> Callable[[int], int]:
        """A `brief` function keeps the GIL, since handing it over would cost more than the call."""
        prototype = ctypes.PYFUNCTYPE if brief else ctypes.CFUNCTYPE
        return prototype(ctypes.c_int64, ctypes.c_void_p)(self.address(name))

    def address(self, name: str) -> int:
        return self._engine.get_function_address(name)


def _require_executable_memory() -> None:
    try:
        llvm.check_jit_execution()
    except OSError as error:
        raise IVSError(
            "ivs compiles each scheme to machine code, and this process may not make memory "
            f"executable ({os.strerror(error.errno or 0)}). Lift the policy that forbids it, such "
            "as SELinux's deny_execmem or systemd's MemoryDenyWriteExecute."
        ) from None


def _require_symbols(code: str) -> None:
    """LLVM loads a call of a function that it cannot find, and the call crashes the process."""
    needed = set(_COPIES)
    for name in _DECLARED.findall(code):
        if name.startswith(routines.PREFIX):
            routines.register(name)
        elif not name.startswith("llvm."):
            needed.add(name)
        elif (stem := name.split(".")[1]) in _LIBRARY_FALLBACKS:
            needed.add(stem)
    if missing := sorted(name for name in needed if not llvm.address_of_symbol(name)):
        raise IVSError(
            f"The compiled scheme calls {', '.join(missing)}, which LLVM does not find in this "
            "process. Use a Python that links the C and maths libraries dynamically, or load them "
            "with llvmlite.binding.load_library_permanently."
        )


def load(code: str) -> Library:
    with BUILDING:
        return _load(code)


_load = functools.lru_cache(maxsize=64)(Library)


@functools.cache
def processor() -> tuple[str, str, str]:
    """The triple, the name and the features of the one that code is compiled for."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _target_machine() -> llvm.TargetMachine:
    triple, name, features = processor()
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(cpu=name, features=features, opt=_CODE_LEVEL, jit=True)


def _inlined_first(code: str) -> list[str]:
    """The functions with one caller. LLVM would optimize them anew at each level of inlining.

    Kernels, and the callers of short ones, keep their turn: it decides which products are fused.
    """
    bodies = dict(_INTERNAL.findall(code))
    kernels = [name for name, body in bodies.items() if " contract " in body or "noinline" in body]
    short = [f"@{name}(" for name in kernels if "noinline" not in bodies[name]]
    return [
        name
        for name, body in bodies.items()
        if name not in kernels
        and code.count(f"@{name}(") == 2
        and not any(call in body for call in short)
    ]


def _compile(code: str) -> bytes:
    machine = _target_machine()
    module = llvm.parse_assembly(code)
    for name in _inlined_first(code):
        module.get_function(name).add_function_attribute("alwaysinline")
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=_PASS_LEVEL)
    builder = llvm.create_pass_builder(machine, tuning)
    passes = builder.getModulePassManager()
    try:
        passes.run(module, builder)
    finally:
        # llvmlite's own `close` finds another base class's empty `_dispose`, and frees nothing.
        NewPassManager._dispose(passes)
        passes.detach()
    return machine.emit_object(module)
