"""Many formulas in a few symbols, sorted by their shape."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence

import attrs
import numpy as np
import sympy
from sympy import Dummy, Expr, Symbol

from ivs_core.graph.bundles.members import Bundle, Choice, Constants, Part
from ivs_core.graph.nodes import Graph, Node

# With fewer, a node for each term costs little beside those that each coordinate needs anyway.
FEWEST_MEMBERS = 100
_FEWEST_SYMBOLS, _MEMBERS_FOR_A_SYMBOL = 65, 2
_SMOOTH = (
    *(sympy.exp, sympy.log, sympy.sin, sympy.cos, sympy.tan, sympy.atan, sympy.erf),
    *(sympy.sinh, sympy.cosh, sympy.tanh, sympy.asin, sympy.acos, sympy.atan2),
)


@attrs.frozen(eq=False, slots=False)
class Alike:
    """One `formula` that stands for a bundle of them, if it has `columns`, or else for itself.

    A column has what each member holds in place of one of the formula's symbols.
    """

    formula: Expr
    columns: Mapping[Symbol, tuple[Choice, Sequence[Symbol]] | Constants] = attrs.Factory(dict)
    bundle: Bundle | None = None

    def symbols(self, graph: Graph, node_of: Callable[[Symbol], Node]) -> dict[Symbol, Node]:
        return {
            symbol: graph.node("members", value=column)
            if isinstance(column, Constants)
            else column[0].gathered([node_of(each) for each in column[1]])
            for symbol, column in self.columns.items()
        }

    def meant(self, symbol: Symbol) -> Sequence[Symbol]:
        """Those that a symbol of the formula stands for."""
        column = self.columns.get(symbol)
        return [symbol] if column is None else [] if isinstance(column, Constants) else column[1]

    def summed(self, node: Node) -> Node:
        return self._parts["sum"].of(node) if self.bundle else node

    def largest(self, node: Node) -> Node:
        return self._parts["maximum"].of(node) if self.bundle else node

    @functools.cached_property
    def _parts(self) -> dict[str, Part]:
        assert self.bundle is not None
        members = np.arange(self.bundle.count)
        return {op: Part(self.bundle, op, members) for op in ("sum", "maximum")}


def sorted_by_shape(graph: Graph, formulas: Sequence[Expr]) -> Sequence[Alike]:
    if not graph.takes_bundles or len(formulas) < FEWEST_MEMBERS:
        return [Alike(formula) for formula in formulas]
    return _sorted(tuple(formulas))


@functools.lru_cache(maxsize=8)
def _sorted(formulas: tuple[Expr, ...]) -> Sequence[Alike]:
    shapes = defaultdict(list)
    for formula in formulas:
        symbols: dict[Symbol, int] = {}
        numbers: list[Expr] = []
        shapes[_shape(formula, symbols, numbers)].append((formula, [*symbols], numbers))
    found = []
    for members in shapes.values():
        formula, *_ = members[0]
        distinct = len({symbol for _, own, _ in members for symbol in own})
        if _FEWEST_SYMBOLS <= distinct <= len(members) / _MEMBERS_FOR_A_SYMBOL:
            found.append(_bundled(formula, *list(zip(*members, strict=True))[1:]))
        else:
            found += [Alike(formula) for formula, *_ in members]
    return found


def _shape(part: Expr, symbols: dict[Symbol, int], numbers: list[Expr]) -> Hashable:
    """A part of another kind, such as a kink, has a shape that no other formula shares."""
    if part.is_Symbol:
        return symbols.setdefault(part, len(symbols))
    if part.is_Number:
        numbers.append(part)
        return None
    if part.is_Pow and part.exp.is_Number:
        return "power", _shape(part.base, symbols, numbers), part.exp
    if part.is_Add or part.is_Mul or part.is_Pow or isinstance(part, _SMOOTH):
        return type(part), *[_shape(arg, symbols, numbers) for arg in part.args]
    return part if part.is_number else object()


def _bundled(
    model: Expr, symbols: Sequence[Sequence[Symbol]], numbers: Sequence[Sequence[Expr]]
) -> Alike:
    bundle = Bundle(len(symbols))
    columns: dict[Symbol, tuple[Choice, Sequence[Symbol]] | Constants] = {}
    for column in zip(*symbols, strict=True):
        places: dict[Symbol, int] = {}
        taken = np.array([places.setdefault(symbol, len(places)) for symbol in column])
        columns[column[0]] = Choice(bundle, taken), [*places]
    stand_ins: list[Expr] = []
    for constants in zip(*numbers, strict=True):
        if len(set(constants)) == 1:
            stand_ins.append(constants[0])
        else:
            stand_ins.append(name := Dummy())
            columns[name] = Constants(bundle, np.array([float(each) for each in constants]))
    return Alike(_with_numbers(model, iter(stand_ins)), columns, bundle)


def _with_numbers(part: Expr, numbers: Iterator[Expr]) -> Expr:
    """The part with others in place of the numbers that `_shape` lists."""
    if part.is_Number:
        return next(numbers)
    if part.is_Pow and part.exp.is_Number:
        return sympy.Pow(_with_numbers(part.base, numbers), part.exp, evaluate=False)
    if part.is_Add or part.is_Mul or part.is_Pow or isinstance(part, _SMOOTH):
        return part.func(*[_with_numbers(arg, numbers) for arg in part.args], evaluate=False)
    return part
