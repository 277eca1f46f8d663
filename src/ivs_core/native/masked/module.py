"""A whole module for several lanes: a class's methods, and its kernels."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from ivs_core.graph.nodes import Node
from ivs_core.native import jit
from ivs_core.native.masked.kernels import MaskedKernel, Stores
from ivs_core.native.masked.lowering import MaskedClass
from ivs_core.native.masked.writer import MaskedWriter


def vector_width() -> int:
    """How many numbers fit in one of this processor's vectors."""
    features = jit.processor()[2].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


def masked_module(
    methods: MaskedClass,
    entry: str,
    kernels: Mapping[str, Stores],
    places: Mapping[Node, int],
    rough: Collection[str] = (),
) -> str:
    """The `rough` kernels may lose a few digits."""
    parts = [methods.code(entry)]
    declarations = set(methods.declarations)
    for name in sorted(methods.kernels):
        kernel = MaskedKernel(kernels[name], places, methods.lanes, methods.mask_slot)
        writer = MaskedWriter(methods.lanes, is_rough=name in rough)
        parts.append(writer.code(name, kernel))
        declarations |= writer.declarations
    return "\n".join([*sorted(declarations), *parts])
