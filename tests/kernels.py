"""A graph's nodes as a native function of one flat array."""

import numpy as np

from ivs_core.native import jit
from ivs_core.native.kernels import Room, kernel_code


class Kernel:
    def __init__(self, inputs, outputs, *, in_place=False):
        places = np.cumsum([0, *(node.size for node in inputs)]).tolist()
        first = 0 if in_place else places[-1]
        targets = np.cumsum([first, *(node.size for node in outputs)]).tolist()
        scratch = Room(max(places[-1], targets[-1]))
        stores = list(zip(targets, outputs, strict=False))
        self.code, declarations = kernel_code(
            "kernel", stores, dict(zip(inputs, places, strict=False)), scratch
        )
        entry = "define i64 @entry(ptr %w) {\ncall void @kernel(ptr %w)\nret i64 0\n}"
        self.library = jit.load("\n".join([*sorted(declarations), self.code, entry]))
        self.results, self.length = slice(first, targets[-1]), scratch.offset + scratch.length

    def __call__(self, arguments):
        memory = np.full(self.length, np.nan)
        memory[: len(arguments)] = arguments
        self.library.function("entry")(memory.ctypes.data)
        return memory[self.results]
