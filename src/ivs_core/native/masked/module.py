"""A whole module for several lanes: a class's methods, and its kernels."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping

import llvmlite.binding as llvm

from ivs_core.graph.nodes import Node
from ivs_core.native.kernels import kernel_code
from ivs_core.native.masked.instructions import FULL_STORE
from ivs_core.native.masked.kernels import MaskedKernel, Stores
from ivs_core.native.masked.lowering import MaskedClass


@functools.cache
def vector_width() -> int:
    """How many numbers fit in one of this processor's vectors."""
    try:
        features = llvm.get_host_cpu_features()
    except RuntimeError:
        return 2
    return 8 if features.get("avx512f") else 4 if features.get("avx") else 2


def masked_module(
    methods: MaskedClass, entry: str, kernels: Mapping[str, Stores], places: Mapping[Node, int]
) -> str:
    parts = [methods.code(entry)]
    declarations = set(methods.declarations)
    for name in sorted(methods.kernels):
        kernel = MaskedKernel(kernels[name], places, methods.lanes, methods.mask_slot)
        code, needed = kernel_code(name, kernel.stores, kernel.places)
        code = code.replace("\nstore ", f"\nstore {FULL_STORE}")
        # Copies of a kernel might fuse other products, and the neighbours decide which is reached.
        parts.append(re.sub(r"\) +\{", ") noinline {", code, count=1) if kernel.stores else code)
        declarations |= needed
    return "\n".join([*sorted(declarations), *parts])
