"""A group's action from its generators: the product of their flows."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import attrs
import sympy
from sympy import Expr, Symbol

from ivs_core.errors import InputError
from ivs_core.graph.deadline import OutOfTime, time_limit
from ivs_core.symmetry.action import Element, LieGroupAction, Point
from ivs_core.symmetry.flow import Field, Flow, flow_of, lie_derivative
from ivs_core.symmetry.infinitesimal import as_fields, expressions, write_field
from ivs_core.symmetry.span import first_dependent, first_outside_span

_SECONDS_A_FLOW = 5.0


@attrs.frozen
class FlowAction(LieGroupAction):
    """An action with one parameter for each of its generators."""

    _point: tuple[Symbol, ...]
    _identity: tuple[tuple[Symbol, int], ...]
    _image: tuple[Expr, ...]
    _generators: tuple[tuple[str, tuple[Expr, ...]], ...] = attrs.field(repr=False)

    @property
    def coordinates(self) -> tuple[str, ...]:
        return tuple(z.name for z in self._point)

    @property
    def parameters(self) -> dict[str, float]:
        return {parameter.name: float(value) for parameter, value in self._identity}

    def act(self, element: Element, point: Point) -> Point:
        symbols = (*(parameter for parameter, _ in self._identity), *self._point)
        values = dict(zip(symbols, expressions([*element, *point]), strict=True))
        return tuple(component.xreplace(values) for component in self._image)

    def generators(self, point: Point) -> dict[str, Point]:
        values = dict(zip(self._point, expressions(point), strict=True))
        return {
            name: tuple(component.xreplace(values) for component in field)
            for name, field in self._generators
        }


def action_from_generators(
    coordinates: Sequence[str], generators: Mapping[str, Sequence[Expr]]
) -> LieGroupAction:
    """The action whose generators these are. Its parameters a1, a2, … are in their order.

    A parameter is the time of its flow, 0 at the identity. For a flow that only holds
    exponentials of the time it is the scale factor instead, 1 at the identity.
    """
    point = tuple(Symbol(str(name)) for name in coordinates)
    named = as_fields(generators, point)
    fields = {name: dict(zip(point, field, strict=True)) for name, field in named.items()}
    _check_algebra(fields, point)
    identity, flows = [], {}
    for (name, field), parameter in zip(fields.items(), _parameters(point), strict=False):
        flows[name], at_identity = _by_scale_factor(_flow(name, field, parameter), parameter)
        identity.append((parameter, at_identity))
    # With translations last, edges do not depend on them and the origin does so linearly.
    moved = dict(zip(point, point, strict=True))
    for name in sorted(fields, key=lambda name: -_degree(fields[name])):
        moved = {z: flows[name][z].xreplace(moved) for z in point}
    return FlowAction(point, tuple(identity), tuple(moved.values()), tuple(named.items()))


def _check_algebra(fields: Mapping[str, Field], point: tuple[Symbol, ...]) -> None:
    if not fields:
        raise InputError("A group needs at least one generator.")
    basis = [tuple(field.values()) for field in fields.values()]
    if (i := first_dependent(basis, point)) is not None:
        raise InputError(
            f"The generator {list(fields)[i]!r} is zero or a constant combination of those "
            "before it. Leave it out."
        )
    pairs = list(itertools.combinations(fields, 2))
    brackets = [_bracket(fields[first], fields[second]) for first, second in pairs]
    if (i := first_outside_span(brackets, basis, point)) is not None:
        raise InputError(
            f"The generators do not close: the bracket of {pairs[i][0]!r} and {pairs[i][1]!r} is "
            f"{write_field(brackets[i], map(str, point))}, which is no constant combination of "
            "them. Add it, or leave one of the two out."
        )


def _bracket(v: Field, w: Field) -> tuple[Expr, ...]:
    return tuple(sympy.expand(lie_derivative(v, w[z]) - lie_derivative(w, v[z])) for z in v)


def _parameters(point: tuple[Symbol, ...]) -> Iterator[Symbol]:
    return (a for k in itertools.count(1) if (a := Symbol(f"a{k}")) not in point)


def _flow(name: str, field: Field, time: Symbol) -> Flow:
    try:
        with time_limit(_SECONDS_A_FLOW):
            flow = flow_of(field, time)
    except OutOfTime:
        flow = None
    if flow is None:
        raise InputError(
            f"No closed form was found for the flow of the generator {name!r}, "
            f"{write_field(list(field.values()), map(str, field))}. Give the action itself to "
            "ivs.SymbolicAction, or choose another basis of generators."
        )
    return flow


def _by_scale_factor(flow: Flow, time: Symbol) -> tuple[Flow, int]:
    """The flow with powers of its parameter for exponentials, if it can be, and the identity."""
    image = sympy.Tuple(*flow.values())
    rates = {power: power.exp / time for power in image.atoms(sympy.exp) if power.has(time)}
    rest = image.xreplace({power: sympy.Dummy() for power in rates})
    if rest.has(time) or not all(rate.is_Rational for rate in rates.values()):
        return flow, 0
    unit = sympy.Rational(
        math.gcd(*(rate.p for rate in rates.values())),
        math.lcm(*(rate.q for rate in rates.values())),
    )
    powers = {power: time ** (rate / unit) for power, rate in rates.items()}
    return {z: moved.xreplace(powers) for z, moved in flow.items()}, 1


def _degree(field: Field) -> int:
    """0 for a translation, 1 for an affine field, and 2 for any other."""
    if not any(rate.free_symbols for rate in field.values()):
        return 0
    return 1 + any(rate.diff(z).free_symbols for rate in field.values() for z in rate.free_symbols)
