"""From LLVM IR to functions that run in this process, without the GIL."""

from __future__ import annotations

import ctypes
import functools
import threading
from collections.abc import Callable

import llvmlite
import llvmlite.binding as llvm

from ivs_core.native.cache import cached

_LOCK = threading.Lock()
_OPTIMIZATION = 2


class Library:
    """Loaded machine code. Its functions take a workspace's address and live as long as it does."""

    def __init__(self, code: str) -> None:
        versions = (llvmlite.__version__, llvm.llvm_version_info, _OPTIMIZATION, _processor())
        machine_code = cached(f"{versions}\n{code}", lambda: _compile(code))
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
        self._engine.finalize_object()

    def function(self, name: str, *, brief: bool = False) -> Callable[[int], int]:
        """A `brief` function keeps the GIL, since handing it over would cost more than the call."""
        prototype = ctypes.PYFUNCTYPE if brief else ctypes.CFUNCTYPE
        return prototype(ctypes.c_int64, ctypes.c_void_p)(self._engine.get_function_address(name))


def load(code: str) -> Library:
    with _LOCK:
        return _load(code)


@functools.lru_cache(maxsize=64)
def _load(code: str) -> Library:
    return Library(code)


@functools.cache
def _processor() -> tuple[str, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _target_machine() -> llvm.TargetMachine:
    triple, name, features = _processor()
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(cpu=name, features=features, opt=_OPTIMIZATION, jit=True)


def _compile(code: str) -> bytes:
    machine = _target_machine()
    module = llvm.parse_assembly(code)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=_OPTIMIZATION)
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)
    return machine.emit_object(module)
