"""The result of a search for symmetries."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import sympy

from ivs_core.by_name import ByName
from ivs_core.calculus.generators import Symmetry
from ivs_core.formulas.printing import latex

_LONGEST, _SHOWN = 100, 4  # terms
_DOTS = r" + \dots"


@attrs.frozen(repr=False)
class Symmetries(Sequence[Symmetry]):
    """The symmetries that `Lagrangian.symmetries` found.

    It is a sequence of `Symmetry`, indexed by position or by name, and `in` takes a name too. The
    members are a basis: every symmetry that the search covers is a combination of them. Printing it
    lists them, and a notebook shows them typeset. You do not build one yourself.

    A name comes from the shape of the generator: `energy`, `momentum`, `angular momentum`, `boost`,
    `dilation`, `special conformal`, or else `symmetry 1`, `symmetry 2` and so on. Several of one
    kind get a suffix, as in `momentum x`.

    Attributes:
        members: The symmetries, as a tuple.
        coordinates: The symbols of the coordinates, in the order of a generator's components.
        reach: Text that says among which generators the search was made, and what it left out.

    Examples:
        >>> found = ivs.Lagrangian("(x_t^2 + y_t^2)/2 + cos(y)", "t", ["x", "y"]).symmetries()
        >>> [symmetry.name for symmetry in found]
        ['energy', 'momentum', 'boost']
        >>> found["boost"]
        Symmetry(name='boost', generator=(0, t, 0), boundary=x)
        >>> "angular momentum" in found
        False
    """

    members: tuple[Symmetry, ...]
    coordinates: tuple[sympy.Symbol, ...]
    reach: str

    def __len__(self) -> int:
        return len(self.members)

    def __iter__(self) -> Iterator[Symmetry]:
        return iter(self.members)

    def __contains__(self, key: object) -> bool:
        if isinstance(key, str):
            return key in self._by_name()
        return key in self.members

    def __getitem__(self, key: Any) -> Any:
        """Look up a symmetry.

        Args:
            key: A position, a name or a slice. In a name, an underscore may stand for a space.

        Returns:
            The `Symmetry`, or a tuple of them for a slice.

        Raises:
            InputError: If no symmetry has that name. This error is a `KeyError` too.
            IndexError: If there is no such position.
        """
        if isinstance(key, str):
            return self._by_name()[key]
        return self.members[key]

    def _by_name(self) -> ByName[Symmetry]:
        return ByName((symmetry.name, symmetry) for symmetry in self)

    def __repr__(self) -> str:
        lines = [f"{len(self)} {'symmetry' if len(self) == 1 else 'symmetries'}"]
        for symmetry in self:
            terms, more = self._terms(symmetry)
            field = (
                " + ".join(f"∂{z}" if v == 1 else f"({v}) ∂{z}" for v, z in terms) + " + …" * more
            )
            start, more = _start_of(symmetry.boundary)
            boundary = f",  B = {start}{' + …' * more}" if start != 0 else ""
            lines.append(f"  {symmetry.name}: {field}{boundary}")
        return "\n".join([*lines, f"Reach: {self.reach}"])

    def _repr_latex_(self) -> str:
        rows = []
        for symmetry in self:
            (terms, more), (start, longer) = self._terms(symmetry), _start_of(symmetry.boundary)
            field = " + ".join(
                ("" if value == 1 else rf"\left({latex(value)}\right)")
                + rf"\partial_{{{latex(z)}}}"
                for value, z in terms
            )
            field, boundary = field + _DOTS * more, latex(start) + _DOTS * longer
            name = symmetry.name.replace("_", r"\_")
            rows.append(rf"\text{{{name}}} & {field} & B = {boundary}")
        table = r" \\ ".join(rows)
        reach = self.reach.replace("_", r"\_")
        return (
            rf"$$\begin{{gathered}}\begin{{array}}{{lll}}{table}\end{{array}} \\ "
            rf"\text{{Reach: {reach}}}\end{{gathered}}$$"
        )

    def _terms(self, symmetry: Symmetry) -> tuple[list[tuple[sympy.Expr, sympy.Symbol]], bool]:
        """Those to show, and whether there are more."""
        pairs = zip(symmetry.generator, self.coordinates, strict=True)
        terms = [(value, z) for value, z in pairs if value != 0]
        return (terms[:_SHOWN], True) if len(terms) > _LONGEST else (terms, False)


def _start_of(total: sympy.Expr) -> tuple[sympy.Expr, bool]:
    is_long = total.is_Add and len(total.args) > _LONGEST
    return (sympy.Add(*total.args[:_SHOWN]), True) if is_long else (total, False)
