"""A ring that holds some formulas, with the test for zero."""

from collections.abc import Sequence

from sympy import Expr

from ivs_core.ring.atoms import Ring
from ivs_core.ring.elimination import all_zero
from ivs_core.ring.forms import Form
from ivs_core.ring.identities import Row, equations
from ivs_core.ring.manifold import Manifold
from ivs_core.ring.reader import Reader


class Calculator:
    """Unless `complete`, the test for zero is a quicker one that can miss a zero."""

    def __init__(
        self, ring: Ring, formulas: Sequence[Expr], constrained: bool = False, complete: bool = True
    ) -> None:
        self.ring, self._complete = ring, complete
        self.read = Reader(ring, formulas, constrained)
        self.manifold: Manifold | None = None

    def equations(self, form: Form) -> list[Row]:
        return equations(form, self.ring, self.manifold, self._complete)

    def vanishes(self, form: Form) -> bool:
        """Whether a form is exactly zero wherever the constraints hold."""
        return all_zero(self.equations(form), self.ring)
