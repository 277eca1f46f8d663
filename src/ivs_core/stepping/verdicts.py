"""What may be said of a run's quantities: a guarantee counts only if the figures bear it out."""

from __future__ import annotations

from collections.abc import Sequence

from ivs_core.stepping.solution import Quantity

CARRIED = "carried"
NO_VERDICT = "no verdict"

_ROUNDOFF = 1e-8  # of the largest quantity, since one may be 0 while its terms are not
_BOUNDED = 0.1  # of its own first value


def verdicts(quantities: Sequence[Quantity]) -> dict[Quantity, str]:
    """Each one's guarantee, `CARRIED` or `NO_VERDICT`; those from the motion come first.

    A momentum that no step changes cannot drift, and nor can the first integral of its velocity.
    """
    flat = {
        each.name
        for each in quantities
        if each.discrete and each.guarantee == "exact" and len(each.values) > 1 and each.drift == 0
    }
    largest = max((abs(each.values[0]) for each in quantities), default=0.0)

    def verdict(quantity: Quantity) -> str:
        allowed = {"exact": _ROUNDOFF * largest, "bounded": _BOUNDED * abs(quantity.values[0])}
        if quantity.guarantee in allowed and not quantity.drift <= allowed[quantity.guarantee]:
            return NO_VERDICT
        is_carried = quantity.guarantee == "exact" and quantity.name in flat
        return CARRIED if is_carried else quantity.guarantee

    found = {each: verdict(each) for each in quantities}
    return dict(sorted(found.items(), key=lambda item: (item[0].discrete, item[1] == CARRIED)))
