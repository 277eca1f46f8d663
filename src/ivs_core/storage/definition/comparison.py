"""Whether a run belongs to a scheme."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import takewhile

from ivs_core.errors import InputError
from ivs_core.integrators.integrator import Definition

# What a definition of format 1, which does not say so, is taken to have left to `derive`.
_CHOSEN_IN_FORMAT_1 = ("symmetries", "pinned", "frames", "section", "closed")
MODEL_KEYS = ("forces", "dissipation", "functions")  # A definition has them only where they apply.
_TEXTS = ("lagrangian", "constraints", "forces", "dissipation")
_IN_WORDS = {
    "action": "group action",
    "closed": "use of a frame in closed form",
    "detected": "use of detected symmetries in place of a given group",
    "pinned": "list of parameters that must keep their values",
    "section": "cross-section",
}


def is_same_scheme(theirs: Definition, ours: Definition, *, with_values: bool = False) -> bool:
    """False if the same call of `derive` made other choices. An error if the calls differ.

    A run carries its own values of the parameters, so they count only `with_values`.
    """
    chosen = theirs.get("chosen", _CHOSEN_IN_FORMAT_1)
    free = [key for key in ours.get("chosen", ()) if isinstance(chosen, Sequence) and key in chosen]
    if "mesh" in ours.get("chosen", ()) and theirs.get("mesh") == "uniform":
        free.append("mesh")  # It was once the default under every group.
    if "mesh" in ours.get("chosen", ()) and (ours["order"], theirs.get("mesh")) == (2, "auto"):
        free += ["mesh", "order"]  # A problem file's run may take both, where its scheme has none.
    is_same = theirs.get("derived", ours["derived"]) == ours["derived"]
    # A long sum's terms were once written in another order.
    spelt = _TEXTS if _has_same_formulas(theirs.get("derived"), ours) else ()
    for key, own in (dict.fromkeys(MODEL_KEYS) | dict(ours)).items():
        saved = theirs.get(key)
        if key == "parameters" and not with_values:
            saved, own = list(saved or ()), list(own or ())
        if key == "conserved_from" and own and isinstance(saved, Mapping):
            is_same &= is_same_scheme(saved, own, with_values=True)
        elif saved != own and key not in ("chosen", "derived", *spelt):
            if key not in free:
                raise _another_scheme(key, str(saved), str(own))
            is_same = False
    return is_same


def _has_same_formulas(theirs: object, definition: Definition) -> bool:
    """Those of the continuous Lagrangian, which come first in the table of operations."""
    if not (isinstance(theirs, Mapping) and isinstance(theirs.get("formulas"), list)):
        return False
    ours = definition["derived"]
    if definition["kind"] != "variational" or definition["pinned"]:
        return False
    if any(theirs.get(key) != ours.get(key) for key in _TEXTS):
        return False
    forces = [force for _, force in ours.get("forces", ())]
    rows = [*ours["lagrangian"], *forces, *filter(None, [ours.get("dissipation")])]
    end = 1 + max(row["#"] for row in rows)
    return bool(theirs["formulas"][:end] == ours["formulas"][:end])


def _another_scheme(key: str, saved: str, own: str) -> InputError:
    alike = sum(1 for _ in takewhile(bool, map(str.__eq__, saved, own)))
    saved, own = (text[max(alike - 100, 0) :][:200] for text in (saved, own))
    return InputError(
        f"This run comes from another scheme: its {_IN_WORDS.get(key, key)} is {saved}, and this "
        f"scheme's is {own}. Resume it with the scheme that made it."
    )
