"""Methods that are compiled once for all sizes of a native class, and so cost a scheme no time.

They read the fields' offsets and the constants from a table. It also has the addresses of the
methods that each size has compiled for itself.
"""

from __future__ import annotations

import ctypes
import functools
import re
from collections.abc import Callable, Collection, Mapping
from string import Template

import numpy as np

from ivs_core.native import jit
from ivs_core.native.layout import Field
from ivs_core.native.lowering import method_templates, with_kernels

_CALL = re.compile(r"@(\w+)\(ptr (?:noalias )?%w")


class SharedMethods:
    """`own` has the address of each method that is not shared. Only `entries` can be called."""

    def __init__(
        self,
        native_class: type,
        fields: Mapping[str, Field],
        constants: Mapping[str, int],
        own: Mapping[str, int],
        entries: Collection[str],
    ) -> None:
        self.constants, self.own = constants, own
        offsets = [field.offset for field in fields.values()]
        self._table = np.array([*offsets, *constants.values(), *own.values()], np.int64)
        kinds = tuple((name, field.kind) for name, field in fields.items())
        self._library = jit.load(
            _code(native_class, kinds, tuple(constants), tuple(own), frozenset(entries))
        )

    def function(self, name: str, *, brief: bool = False) -> Callable[[int], int]:
        """As `jit.Library.function`."""
        prototype = (ctypes.PYFUNCTYPE if brief else ctypes.CFUNCTYPE)(
            ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p
        )
        return functools.partial(prototype(self._library.address(name)), self._table.ctypes.data)


@functools.cache
def _code(
    native_class: type,
    fields: tuple[tuple[str, str], ...],
    constants: tuple[str, ...],
    own: tuple[str, ...],
    entries: frozenset[str],
) -> str:
    types = tuple((name, "i64") for name in constants)
    templates = method_templates(native_class, fields, types, entries, False)
    slots = {name: slot for slot, name in enumerate([*dict(fields), *constants, *own])}

    def redirected(call: re.Match[str]) -> str:
        name = call[1]
        return f"%of.{name}(ptr %w" if name in own else call[0].replace("(", "(ptr %table, ")

    functions, pending = {}, sorted(entries)
    while pending:
        template = Template(templates[name := pending.pop()])
        called = sorted(set(_CALL.findall(template.template)))
        read = dict.fromkeys(template.get_identifiers(), "i64")
        read |= {each: "ptr" for each in called if each in own}
        loads = "".join(
            f"%slot.{each} = getelementptr i64, ptr %table, i64 {slots[each]}\n"
            f"%of.{each} = load {kind}, ptr %slot.{each}\n"
            for each, kind in read.items()
        )
        code = _CALL.sub(redirected, template.substitute({each: f"%of.{each}" for each in read}))
        functions[name] = code.replace("{\n", "{\n" + loads, 1)
        pending += [each for each in called if each not in (*own, *functions, *pending)]
    return with_kernels("\n".join(functions.values()), {}, {})
