"""The generators of an action, and the symmetries that they are of a Lagrangian."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

import sympy
from sympy import Dummy, Expr, Symbol

from ivs_core.algebra.decimals import exact_values
from ivs_core.algebra.derivation import partial
from ivs_core.algebra.tidy import tidy
from ivs_core.calculus.generators import Symmetry
from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.continuous.noether import classify
from ivs_core.errors import InputError, shown
from ivs_core.groups.action import LieGroupAction, Point
from ivs_core.groups.span import first_dependent, first_outside_span

Generators = dict[str, tuple[Expr, ...]]


def expressions(values: Iterable[object]) -> tuple[Expr, ...]:
    """Numbers and SymPy as SymPy. Text is refused, since SymPy would run it."""
    try:
        return tuple(sympy.sympify(value, strict=True) for value in values)
    except (sympy.SympifyError, TypeError):
        raise InputError(
            f"Expected numbers or SymPy expressions in a list, but got {shown(values)}. A formula "
            "must be built with SymPy here, since text is not read."
        ) from None


def require_names(group: LieGroupAction) -> None:
    """Refuse a subclass whose coordinates or parameters have the wrong form."""
    coordinates, parameters = group.coordinates, group.parameters
    if not isinstance(parameters, Mapping) or not all(isinstance(key, str) for key in parameters):
        raise InputError(
            "A group's `parameters` must be a dict from names to their values at the identity, "
            f"such as {{'a': 0}}, not {shown(parameters)}."
        )
    if not all(isinstance(name, str) for name in coordinates):
        raise InputError(
            "A group's `coordinates` must be names in quotes, such as ('x', 'u'), not "
            f"{shown(coordinates)}."
        )


def general_element(group: LieGroupAction) -> dict[Dummy, Expr]:
    """A symbol for each parameter, distinct from all of a Lagrangian's, with its identity value."""
    return {Dummy(s.name): value for s, value in exact_values(group.parameters).items()}


def image(group: LieGroupAction, element: Iterable[Expr], point: Point) -> tuple[Expr, ...]:
    """g·z, checked to be a point."""
    moved = expressions(group.act(tuple(element), tuple(point)))
    if len(moved) != len(point):
        raise InputError(
            f"The action returns {len(moved)} coordinates for a point that has {len(point)}. Let "
            "`act` return a value for each coordinate, the independent variable first."
        )
    return moved


def derived_generators(group: LieGroupAction, point: Point) -> Generators:
    """The derivative of the action by each parameter at the identity, named after it."""
    identity = general_element(group)
    moved = image(group, identity, point)
    generators, has_angle = {}, sympy.Tuple(*moved).has(sympy.atan2)
    for parameter in identity:
        field = tuple(partial(component, parameter).xreplace(identity) for component in moved)
        if any(component.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo) for component in field):
            raise InputError(
                f"The action has no derivative by {parameter.name} at the identity. Check the "
                "identity's values, or choose parameters in which the action is smooth there."
            )
        # The derivative of an angle is a quotient, most of which cancels at the identity.
        generators[parameter.name] = tuple(map(tidy, field)) if has_angle else field
    return generators


def generators_of(group: LieGroupAction, point: Point) -> Generators:
    """The group's named generators at a point: those it declares, or else the action's."""
    require_names(group)
    generic = tuple(Symbol(name) for name in group.coordinates)
    derived = as_fields(derived_generators(group, generic), generic)
    declared = group.generators(generic)
    generators = derived if declared is None else as_fields(declared, generic)
    _check_basis(tuple(generators.items()), tuple(derived.items()), generic)
    at_point = dict(zip(generic, expressions(point), strict=True))
    return {
        name: tuple(component.xreplace(at_point) for component in field)
        for name, field in generators.items()
    }


def symmetries_of(group: LieGroupAction, lagrangian: Lagrangian) -> tuple[Symmetry, ...]:
    """Each generator as a variational or divergence symmetry of the Lagrangian."""
    require_names(group)
    names = lagrangian.jets.names
    if len(group.coordinates) != len(names):
        raise InputError(
            f"The group acts on {len(group.coordinates)} coordinates "
            f"({', '.join(group.coordinates)}), but the Lagrangian has {len(names)} "
            f"({', '.join(names)}). Give a group that acts on the independent variable and then on "
            "each dependent one. They are matched by position."
        )
    symmetries = []
    for name, field in generators_of(group, lagrangian.jets.coordinates).items():
        symmetry = classify(lagrangian, field, name=name)
        if symmetry is None:
            kept = " and its constraints" if lagrangian.constraints else ""
            raise InputError(
                f"The group is no symmetry of this Lagrangian{kept}: its generator {name!r}, "
                f"{write_field(field, names)}, is neither a variational nor a divergence "
                "symmetry. L.symmetries() lists those that it has."
            )
        symmetries.append(symmetry)
    return tuple(symmetries)


def write_field(field: Point, names: Iterable[str]) -> str:
    """A vector field as a sum, such as (-u)∂x + (x)∂u."""
    terms = [f"({part})∂{name}" for part, name in zip(field, names, strict=True) if part != 0]
    return " + ".join(terms) or "0"


def as_fields(declared: object, point: Sequence[Symbol]) -> Generators:
    """Named vector fields, checked to be functions of the point with a component for each."""
    if not isinstance(declared, Mapping):
        raise InputError(
            f"A group's generators must be a dict by name, such as {{'shift': (0, 1)}}, not a "
            f"{type(declared).__name__}."
        )
    fields = {str(name): expressions(field) for name, field in declared.items()}
    for name, field in fields.items():
        if len(field) != len(point):
            raise InputError(
                f"The generator {name!r} has {len(field)} components for {len(point)} coordinates. "
                "Give one for each, the independent variable first."
            )
        if stray := sorted(map(str, sympy.Tuple(*field).free_symbols - set(point))):
            raise InputError(
                f"The generator {name!r} holds {stray[0]}, which is no coordinate. A group cannot "
                "depend on a parameter: put in its value."
            )
    return fields


@lru_cache(maxsize=64)
def _check_basis(
    named: tuple[tuple[str, Point], ...],
    derived: tuple[tuple[str, Point], ...],
    point: tuple[Symbol, ...],
) -> None:
    """Refuse generators that are not a basis of the action's own."""
    names = [symbol.name for symbol in point]
    if not derived and not named:
        return
    fields, actions = [field for _, field in named], [field for _, field in derived]
    if (i := first_outside_span(fields, actions, point)) is not None:
        raise InputError(
            f"The declared generator {named[i][0]!r}, {write_field(fields[i], names)}, is no "
            "constant combination of the action's generators: "
            + "; ".join(write_field(field, names) for field in actions)
            + ". Correct it, or declare none to have them derived."
        )
    if (i := first_outside_span(actions, fields, point)) is not None:
        raise InputError(
            f"The declared generators do not span the action's: {write_field(actions[i], names)}, "
            f"of the parameter {derived[i][0]}, is missing. Declare it too, or declare none."
        )
    if (i := first_dependent(fields, point)) is not None:
        raise InputError(
            f"The generator {named[i][0]!r} is zero or a constant combination of those before "
            "it. Leave it out, with its parameter if it has one."
        )
