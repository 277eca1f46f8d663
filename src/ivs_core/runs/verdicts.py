"""What may be said of a run's quantities: a guarantee counts only if the figures bear it out."""

from __future__ import annotations

from ivs_core.runs.solution import Quantity, Solution

CARRIED = "carried"
NO_VERDICT = "no verdict"

# Parts of a quantity's first value or of the size of its terms, whichever is larger.
_LARGEST_DRIFT = {"exact": 1e-8, "bounded": 0.05}


def verdicts(solution: Solution) -> dict[Quantity, str]:
    """Each quantity's guarantee, `CARRIED` or `NO_VERDICT`; those from the motion come first.

    A momentum that no step changes cannot drift, and nor can the first integral of its velocity.
    """
    quantities, sizes = solution.quantities, solution._source.sizes()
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
