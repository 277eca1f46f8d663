"""A run's conserved quantities. A guarantee counts only if the figures bear it out."""

from __future__ import annotations

from contextlib import suppress

import attrs
import numpy as np

from ivs_core.errors import NotAGraph
from ivs_core.graph.function import Array
from ivs_core.storage.contents import Contents, source_of

CARRIED = "carried"
NO_VERDICT = "no verdict"

# Parts of a quantity's first value or of the size of its terms, whichever is larger.
_LARGEST_DRIFT = {"exact": 1e-8, "bounded": 0.05}


@attrs.frozen(eq=False)
class Quantity:
    """A conserved quantity along a run, as `Solution.quantities` lists it.

    Attributes:
        name: Its name. Where forces change a first integral, the quantity is its sum with their
            work, such as `"energy + work"`.
        discrete: Whether it is the scheme's own quantity, and not a physical first integral.
        guarantee: What the scheme promises, whatever the run: `"exact"` (to round-off),
            `"bounded"` (it oscillates at the order of the scheme), `"approximate"` (to the order
            of the scheme, and it may grow) or `"not conserved"`.
        values: Its value at each point.
    """

    name: str
    discrete: bool
    guarantee: str
    values: Array

    @property
    def drift(self) -> float:
        """The largest distance from the first value."""
        return float(np.abs(self.values - self.values[0]).max())


def quantities_of(solution: Contents) -> tuple[Quantity, ...]:
    tables = {"conserved": solution.conserved}
    with suppress(NotAGraph):
        tables["first_integrals"] = solution.first_integrals
    kept = source_of(solution).guarantees()
    quantities = []
    for table, columns in tables.items():
        for name, values in columns.items():
            guarantee = kept.get(table, {}).get(name, "not conserved")
            if name in solution.work:
                name, values = f"{name} + work", values + solution.work[name]
            quantities.append(Quantity(name, table == "conserved", guarantee, values))
    return tuple(quantities)


def verdicts(solution: Contents) -> dict[Quantity, str]:
    """Each quantity's guarantee, `CARRIED` or `NO_VERDICT`; those from the motion come first.

    A momentum that no step changes cannot drift, and nor can the first integral of its velocity.
    """
    quantities, sizes = quantities_of(solution), source_of(solution).sizes()
    flat = {
        each.name
        for each in quantities
        if each.discrete and each.guarantee == "exact" and len(each.values) > 1 and each.drift == 0
    }
    largest = max([0.0, *sizes.values(), *(abs(each.values[0]) for each in quantities)])

    def verdict(quantity: Quantity) -> str:
        size = max(abs(quantity.values[0]), sizes.get(quantity.name, 0.0))
        if quantity.guarantee == "exact":
            size = max(size, largest)  # By a symmetry, all its terms may be round-off themselves.
        share = _LARGEST_DRIFT.get(quantity.guarantee)
        if share is not None and not quantity.drift <= share * size:
            return NO_VERDICT
        is_carried = quantity.guarantee == "exact" and quantity.name in flat
        return CARRIED if is_carried else quantity.guarantee

    found = {each: verdict(each) for each in quantities}
    return dict(sorted(found.items(), key=lambda item: (item[0].discrete, item[1] == CARRIED)))
