"""Calls of SciPy's compiled special functions from machine code.

The code names a routine by a symbol, and each process tells LLVM its address. So machine code from
the disk cache holds no address.
"""

from __future__ import annotations

import ctypes
import functools

import llvmlite.binding as llvm

from ivs_core.errors import IVSError
from ivs_core.graph.special.values import Routine

PREFIX = "scipy."

_ZETA = f"{PREFIX}zeta.2.1"
_ZETA_DATA = f"{PREFIX}zeta.data"
# Hurwitz's zeta is not in cython_special, so the inner loop of its ufunc is called, for one number.
_ZETA_CALL = f"""%cells = alloca [4 x i64], align 8
%places = alloca [3 x ptr], align 8
%zeros = alloca [3 x i64], align 8
store [3 x i64] zeroinitializer, ptr %zeros
%cell1 = getelementptr i64, ptr %cells, i64 1
%cell2 = getelementptr i64, ptr %cells, i64 2
%count = getelementptr i64, ptr %cells, i64 3
%place1 = getelementptr ptr, ptr %places, i64 1
%place2 = getelementptr ptr, ptr %places, i64 2
store double %x0, ptr %cells
store double %x1, ptr %cell1
store i64 1, ptr %count
store ptr %cells, ptr %places
store ptr %cell1, ptr %place1
store ptr %cell2, ptr %place2
%data = load ptr, ptr @{_ZETA_DATA}
call void @{_ZETA}(ptr %places, ptr %count, ptr %zeros, ptr %data)
%value = load double, ptr %cell2"""


def routine_code(routine: Routine, count: int) -> tuple[str, set[str]]:
    """The name of a function of `count` doubles that returns the routine's result, and its IR."""
    symbol = f"{PREFIX}{routine.name}.{count}.{routine.results}"
    name = f"result{routine.result}.{symbol}"
    doubles, given = ", ".join(["double"] * count), ", ".join(f"double %x{k}" for k in range(count))
    if symbol == _ZETA:
        body = _ZETA_CALL
        needed = {
            f"declare void @{symbol}(ptr, ptr, ptr, ptr)",
            f"@{_ZETA_DATA} = external global ptr",
        }
    elif routine.results == 1:
        body = f"%value = call double @{symbol}({given}, i32 0)"
        needed = {f"declare double @{symbol}({doubles}, i32)"}
    else:
        cells = [f"%cell{k}" for k in range(routine.results)]
        body = "".join(f"{cell} = alloca double\n" for cell in cells)
        body += f"call void @{symbol}({given}{''.join(f', ptr {cell}' for cell in cells)})\n"
        body += f"%value = load double, ptr {cells[routine.result]}"
        needed = {f"declare void @{symbol}({doubles}{', ptr' * len(cells)})"}
    return name, {
        *needed,
        f"define private double @{name}({given}) {{\n{body}\nret double %value\n}}",
    }


@functools.cache
def register(symbol: str) -> None:
    """Tell LLVM where a routine is, once its signature is seen to be the one that the code uses."""
    _, name, count, results = symbol.split(".")
    address = _zeta_loop() if symbol == _ZETA else _exported(name, int(count), int(results))
    if not address:
        import scipy

        raise IVSError(
            f"SciPy {scipy.__version__} does not offer its routine {name} to compiled code in the "
            "form that ivs knows. Install another version of SciPy; 1.17 does."
        )
    llvm.add_symbol(symbol, address)


def _exported(name: str, count: int, results: int) -> int | None:
    from scipy.special import cython_special

    doubles = ", ".join(["double"] * count)
    signature = (
        f"double ({doubles}, int __pyx_skip_dispatch)"
        if results == 1
        else f"void ({doubles}{', double *' * results})"
    ).encode()
    is_valid, pointer = (
        ctypes.PYFUNCTYPE(kind, ctypes.py_object, ctypes.c_char_p)((function, ctypes.pythonapi))
        for kind, function in (
            (ctypes.c_int, "PyCapsule_IsValid"),
            (ctypes.c_void_p, "PyCapsule_GetPointer"),
        )
    )
    # A routine for several types has a numbered name for each. A capsule's name is its signature.
    for key in (name, *(f"__pyx_fuse_{k}{name}" for k in range(4))):
        capsule = cython_special.__pyx_capi__.get(key)
        if is_valid(capsule, signature):
            return pointer(capsule, signature)
    return None


class _Ufunc(ctypes.Structure):
    """The start of PyUFuncObject, which is part of NumPy's C interface."""

    _fields_ = (
        ("head", ctypes.c_byte * object.__basicsize__),
        *((name, ctypes.c_int) for name in ("nin", "nout", "nargs", "identity")),
        *((name, ctypes.POINTER(ctypes.c_void_p)) for name in ("functions", "data")),
        ("ntypes", ctypes.c_int),
    )


def _zeta_loop() -> int | None:
    import numpy as np
    from scipy.special import _ufuncs

    ufunc = getattr(_ufuncs, "_zeta", None)
    if not isinstance(ufunc, np.ufunc) or "dd->d" not in ufunc.types:
        return None
    fields, index = _Ufunc.from_address(id(ufunc)), ufunc.types.index("dd->d")
    counts = fields.nin, fields.nout, fields.nargs, fields.ntypes
    if counts != (2, 1, 3, ufunc.ntypes) or not (fields.functions and fields.data):
        return None
    data = ctypes.addressof(fields.data.contents) + index * ctypes.sizeof(ctypes.c_void_p)
    llvm.add_symbol(_ZETA_DATA, data)
    return fields.functions[index]
