"""Sparse homogeneous linear systems: pruned modulo a prime, then solved exactly."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import sympy

from ivs_core.algebra.work import spend
from ivs_core.ring.atoms import Ring
from ivs_core.ring.constants import ExactField, Residues
from ivs_core.ring.forms import atoms_in
from ivs_core.ring.identities import Row


class Echelon:
    """A reduced echelon form that gives each pivot in terms of free unknowns before it."""

    def __init__(self, field: Residues | ExactField) -> None:
        self.field = field
        self.pivots: dict[int, dict[int, Any]] = {}
        self.users: dict[int, set[int]] = defaultdict(set)

    def add(self, row: Row) -> bool:
        """Impose an equation, and say whether it was new."""
        field, pivots = self.field, self.pivots
        spend(5 + len(row))
        total: dict[int, Any] = {}
        for unknown, form in row.items():
            if unknown not in pivots:
                total[unknown] = total.get(unknown, 0) + field.value(form)
            elif pivots[unknown]:
                value = field.value(form)
                spend(len(pivots[unknown]))
                for free, weight in pivots[unknown].items():
                    total[free] = total.get(free, 0) + value * weight
        total = {free: value for free, raw in total.items() if (value := field.normal(raw))}
        if not total:
            return False
        pivot = max(total)
        leading = total.pop(pivot)
        scale = -field.inverse(leading) if total else 0
        solution = {free: field.normal(value * scale) for free, value in total.items()}
        for user in self.users.pop(pivot, ()):
            self._substitute(user, pivots[user].pop(pivot), solution)
        pivots[pivot] = solution
        for free in solution:
            self.users[free].add(pivot)
        return True

    def _substitute(self, user: int, weight: Any, solution: dict[int, Any]) -> None:
        spend(2 * len(solution))
        target = self.pivots[user]
        for free, value in solution.items():
            target[free] = self.field.normal(target.get(free, 0) + weight * value)
            if target[free]:
                self.users[free].add(user)
            else:
                del target[free]
                self.users[free].discard(user)


class System:
    """Equations in the unknowns 0, 1, …, whose coefficients are constants of a ring.

    Residues tell cheaply which unknowns must be zero and which equations repeat others. The
    few that are left are solved with the parameters as symbols.
    """

    def __init__(self, ring: Ring) -> None:
        self._ring = ring
        self._rows: list[Row] = []
        self._residues = Residues(ring, ())
        self._echelon = Echelon(self._residues)

    def copy(self) -> "System":
        other = System(self._ring)
        other.impose(self._rows)
        return other

    def impose(self, rows: list[Row]) -> None:
        known = self._residues.atoms
        if new := _constants(rows).difference(known):
            self._residues = Residues(self._ring, [*known, *new])
            self._echelon = Echelon(self._residues)
            rows, self._rows = self._rows + rows, []
        self._rows += filter(self._echelon.add, sorted(rows, key=len))

    @property
    def rank(self) -> int:
        return len(self._rows)

    def alive(self, unknown: int) -> bool:
        """Whether some solution has this unknown other than zero."""
        return self._echelon.pivots.get(unknown) != {}

    def solutions(self, leaders: Iterable[int]) -> list[dict[int, sympy.Expr]]:
        """The vectors of the reduced basis whose first entry, a one, is among the leaders."""
        modular = self._echelon
        free = [unknown for unknown in leaders if unknown not in modular.pivots]
        wanted = set(free).union(*(modular.users[unknown] for unknown in free))
        rows = [{u: form for u, form in row.items() if u in wanted} for row in self._rows]
        field = ExactField(self._ring, _constants(rows))
        exact = Echelon(field)
        for row in sorted(filter(None, rows), key=len):
            exact.add(row)
        return [
            {unknown: sympy.S.One}
            | {u: field.expression(exact.pivots[u][unknown]) for u in sorted(exact.users[unknown])}
            for unknown in free
            if unknown not in exact.pivots
        ]


def all_zero(rows: list[Row], ring: Ring) -> bool:
    """Whether every coefficient is exactly zero."""
    field = ExactField(ring, _constants(rows))
    return not any(field.value(form) for row in rows for form in row.values())


def _constants(rows: list[Row]) -> set[int]:
    return atoms_in({term for row in rows for form in row.values() for term in form})
