"""The IR of a masked kernel, which has far more values in flight than there are registers."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from ivs_core.graph.nodes import Node, ancestors
from ivs_core.native.kernels.instructions import constant_data
from ivs_core.native.kernels.writer import Writer
from ivs_core.native.masked.instructions import FULL_STORE
from ivs_core.native.masked.kernels import MaskedKernel


class MaskedWriter(Writer):
    """A constant is read anew for each use, as an operand in memory, and so takes no register."""

    def __init__(self, lanes: int, *, is_rough: bool) -> None:
        """A rough kernel may lose a few digits."""
        super().__init__(lanes)
        self._is_rough = is_rough
        self._pool: dict[str, int] = {}

    def code(self, name: str, kernel: MaskedKernel) -> str:
        """Each store follows the load of what it replaces, so it need not wait for the others."""
        if not kernel.stores:
            return self.function(name, inline=True)
        self.lines.append(f"%pool = load volatile ptr, ptr @{name}.pool")
        offsets: dict[Node, list[int]] = {}
        for offset, node in kernel.stores:
            offsets.setdefault(node, []).append(offset)
        for node in ancestors(offsets):
            if node.op == "input":
                self.values[node] = self.load(node.size, self.address(kernel.places[node]))
            else:
                self.values[node] = self.compute(node)
            for address in map(self.address, offsets.get(node, ())):
                value = f"{self.type} {self.values[node]}"
                self.lines.append(f"store {FULL_STORE}{value}, ptr {address}, align 8")
        numbers = np.repeat([float.fromhex(each) for each in self._pool], self.lanes)
        return "\n".join(
            [
                constant_data(f"{name}.numbers", numbers.tobytes() or b"\0"),
                f"@{name}.pool = private constant ptr @{name}.numbers",
                # Copies might fuse other products, and the neighbours decide which is reached.
                self.function(name, inline=False),
            ]
        )

    def power(self, base: str, exponent: Fraction) -> str:
        """Only square roots have an instruction, and the C library takes one lane at a time."""
        if not self._is_rough or self.width == 1 or exponent.denominator in (1, 2, 4, 8):
            return super().power(base, exponent)
        logarithm = self.logarithm(base)
        return self.exponential(self.binary("fmul", logarithm, self.constant(float(exponent))))

    def operand(self, node: Node) -> str:
        return self.constant(node.value) if node.op == "constant" else super().operand(node)

    def constant(self, *numbers: float) -> str:
        if self.width == 1 or not numbers[0]:
            return super().constant(*numbers)
        index = self._pool.setdefault(float(numbers[0]).hex(), len(self._pool))
        address = self.emit(f"getelementptr inbounds {self.type}, ptr %pool, i64 {index}")
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = load volatile {self.type}, ptr {address}, align 8")
        return name
