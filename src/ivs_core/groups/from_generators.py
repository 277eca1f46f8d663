"""A group's action from its generators: the product of their flows."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence

import attrs
import sympy
from sympy import Expr, Symbol

from ivs_core.algebra.linearization import cayley_map
from ivs_core.algebra.work import VISIT, attempt, expanded, paid
from ivs_core.errors import InputError
from ivs_core.groups.action import Element, LieGroupAction, Point
from ivs_core.groups.flows.flow import Field, Flow, flow_of, lie_derivative
from ivs_core.groups.flows.polar import lift
from ivs_core.groups.infinitesimal import Generators, as_fields, expressions, write_field
from ivs_core.groups.span import first_dependent, first_outside_span

ALLOWANCE = 10_000_000  # for each generator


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
    exponentials of the time it is the scale factor instead, 1 at the identity, and for one that
    only holds sines and cosines it is the angle. Fields that share a `cayley_map` are one factor.
    Those in polar or spherical coordinates flow in the Cartesian ones of their `lift`.
    """
    point = tuple(Symbol(str(name)) for name in coordinates)
    named = as_fields(generators, point)
    if (action := attempt(ALLOWANCE * (1 + len(named)), _product_of_flows, named, point)) is None:
        raise InputError(
            "The transformations of these generators, taken one after another, give a formula that "
            "is too large to write out. Give the action itself to ivs.SymbolicAction, or choose a "
            "subgroup."
        )
    return action


def _product_of_flows(named: Generators, point: tuple[Symbol, ...]) -> FlowAction:
    fields = {name: dict(zip(point, field, strict=True)) for name, field in named.items()}
    _check_algebra(fields, point)
    by_parameter = dict(zip(_parameters(point), fields.values(), strict=False))
    names = dict(zip(by_parameter, fields, strict=True))
    curved = {a: field for a, field in by_parameter.items() if _degree(field) == 2}
    identity = dict.fromkeys(by_parameter, 0)
    rest: Mapping[Symbol, Field]

    def after(moved: Flow, factors: Mapping[Symbol, Field]) -> Flow:
        """The map, followed by the flows of these fields."""
        flows = {}
        for a, field in factors.items():
            flows[a], identity[a] = _in_natural_parameter(_flow(names[a], field, a), a)
        # With translations last, edges do not depend on them and the origin does so linearly.
        for a in sorted(flows, key=lambda a: -_degree(factors[a])):
            moved = {z: paid(flows[a][z].xreplace(moved), VISIT) for z in flows[a]}
        return moved

    if len(curved) > 1 and (joint := attempt(ALLOWANCE, cayley_map, curved, point)):
        rest = {a: field for a, field in by_parameter.items() if a not in curved}
    elif polar := attempt(ALLOWANCE, lift, by_parameter, point):
        joint = polar.lowered(after({}, polar.fields))
        rest = {a: field for a, field in by_parameter.items() if a not in polar.fields}
    else:
        flat = [field for a, field in by_parameter.items() if a not in curved]
        joint = {}
        rest = by_parameter | {a: _about_a_point(field, flat) for a, field in curved.items()}
    moved = after(joint, rest)
    image = tuple(moved[z] for z in point)
    return FlowAction(point, tuple(identity.items()), image, tuple(named.items()))


def _check_algebra(fields: Mapping[str, Field], point: tuple[Symbol, ...]) -> None:
    if not fields:
        raise InputError(
            "A group needs at least one generator, such as [0, 1] for the shifts of u in (x, u). "
            "For a scheme with no group, use derive(L, [])."
        )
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
            f"The generators do not close into a group: the bracket of {pairs[i][0]!r} and "
            f"{pairs[i][1]!r} is {write_field(brackets[i], map(str, point))}. That is the motion "
            "which comes of alternating the two, and it is no constant combination of the "
            "generators. Add it, or leave one of the two out."
        )


def _bracket(v: Field, w: Field) -> tuple[Expr, ...]:
    return tuple(expanded(lie_derivative(v, w[z]) - lie_derivative(w, v[z])) for z in v)


def _parameters(point: tuple[Symbol, ...]) -> Iterator[Symbol]:
    return (a for k in itertools.count(1) if (a := Symbol(f"a{k}")) not in point)


def _flow(name: str, field: Field, time: Symbol) -> Flow:
    if (flow := attempt(ALLOWANCE, flow_of, field, time)) is None:
        raise InputError(
            f"No closed form was found for the flow of the generator {name!r}, "
            f"{write_field(list(field.values()), map(str, field))}, that is, for the "
            "transformations that it generates. Give the action itself to ivs.SymbolicAction, or "
            "choose other combinations of the generators."
        )
    return flow


def _in_natural_parameter(flow: Flow, time: Symbol) -> tuple[Flow, int]:
    """The flow in a scale factor or an angle if it has one, which no unit of length changes.

    With it comes the parameter's value at the identity.
    """
    image = sympy.Tuple(*flow.values())
    for kinds in ((sympy.exp,), (sympy.sin, sympy.cos)):
        rates = {call: call.args[0].diff(time) for call in image.atoms(*kinds) if call.has(time)}
        rest = image.xreplace({call: sympy.Dummy() for call in rates})
        if rest.has(time) or not all(rate.is_number for rate in rates.values()):
            continue
        slowest = min(map(abs, rates.values()))
        if not all((rate / slowest).is_Rational for rate in rates.values()):
            continue
        unit = slowest / sympy.lcm_list([(rate / slowest).q for rate in rates.values()])
        if sympy.exp not in kinds:
            return {z: moved.xreplace({time: time / unit}) for z, moved in flow.items()}, 0
        powers = {
            call: call.xreplace({time: sympy.S.Zero}) * time ** (rate / unit)
            for call, rate in rates.items()
        }
        return {z: moved.xreplace(powers) for z, moved in flow.items()}, 1
    return flow, 0


def _about_a_point(field: Field, flat: Sequence[Field]) -> Field:
    """The field less affine ones, so that it rests at a point where the frame will put the curve.

    It then turns about that point, by an angle that is easy to solve for. That point has zeros
    for coordinates, but ones where no translation reaches.
    """
    if not flat or not all(rate.is_polynomial(*field) for rate in field.values()):
        return field
    shifted = {z for v in flat if _degree(v) == 0 for z in v if v[z] != 0}
    place = {z: sympy.Integer(z not in shifted) for z in field}
    weights = [sympy.Dummy() for _ in flat]
    rest = {z: field[z] - sum(w * v[z] for w, v in zip(weights, flat, strict=True)) for z in field}
    for solution in sympy.linsolve([rate.xreplace(place) for rate in rest.values()], weights):
        unused = dict.fromkeys(weights, sympy.S.Zero)
        values = {w: value.xreplace(unused) for w, value in zip(weights, solution, strict=True)}
        return {z: rate.xreplace(values) for z, rate in rest.items()}
    return field


def _degree(field: Field) -> int:
    """0 for a translation, 1 for an affine field, and 2 for any other."""
    if not any(rate.free_symbols for rate in field.values()):
        return 0
    return 1 + any(rate.diff(z).free_symbols for rate in field.values() for z in rate.free_symbols)
