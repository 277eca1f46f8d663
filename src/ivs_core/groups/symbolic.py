"""A group from formulas, with no plugin."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import attrs
import sympy
from sympy import Expr, Symbol

from ivs_core.algebra.decimals import exact_values
from ivs_core.by_name import ByName
from ivs_core.calculus.generators import read_components
from ivs_core.errors import InputError, shown
from ivs_core.formulas.formula import read_formula, read_jets, read_parameters, write_formula
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.names import as_items, require_distinct
from ivs_core.graph.numeric import vanishes
from ivs_core.groups.action import Element, LieGroupAction, Point, one_for_each
from ivs_core.groups.formula_section import FormulaSection, read_section
from ivs_core.groups.from_generators import action_from_generators
from ivs_core.groups.infinitesimal import (
    derived_generators,
    expressions,
    generators_of,
    image,
)
from ivs_core.groups.principal_values import continued
from ivs_core.groups.span import first_dependent

Formula: TypeAlias = str | Expr | float
Fields: TypeAlias = Sequence[Sequence[Formula]] | Mapping[str, Sequence[Formula]]


@attrs.frozen(init=False, repr=False)
class SymbolicAction(LieGroupAction):
    """A group of transformations, given by formulas.

    An element of the group is one transformation, which the values of the group's parameters
    select. The formulas are text or SymPy, and must be smooth. Only the first three arguments are
    needed, and ivs works out the rest. A Lagrangian may call the coordinates by other names, since
    they are matched by position.

    It is not checked here that two transformations in a row make another of the family. The
    conformance kit, `ivs_core.testing.run_checks`, checks that.

    Args:
        coordinates: The names of the coordinates, the independent variable first.
        parameters: The names of the group's parameters, with their values at the identity, which is
            the element that moves nothing. They must be independent: solve a relation such as
            `a*d - b*c = 1` for one of them.
        action: The new value of each coordinate, as a formula in the coordinates and the
            parameters. An angle may be written with `atan2`, `atan`, `acos` or `asin`, and a
            rapidity with `acosh`. Such a formula is the identity only on a principal range, as
            `acos(cos(b))` is for 0 < b < π, and ivs continues it beyond that range.
        section: The cross-section: equations that put a stencil in a standard position, one for
            each parameter. They are written in `x[0]`, `u[0]`, `x[1]` and so on, and need not be
            linear. If left out, a section is chosen.
        frame: The values of the parameters that send a stencil onto the section, as formulas in its
            points, in a list or by name. It needs `section`. If left out, it is solved for.
        zeta: What an element adds to the extra coordinate ζ, for a divergence symmetry. That is −P,
            up to a constant factor, if the element adds the total derivative of P to the
            Lagrangian. If left out, it is derived.
        generators: The velocities with which the transformations start to move a point, each with a
            formula for each coordinate. Give a dict by name, or a list, whose members are named
            `v1`, `v2` and so on. These names become those of the conserved quantities. If left out,
            there is one generator for each parameter, named after it.
        mixed: Whether schemes use mixed frames by default, so that the Δx of each edge is made
            invariant by that edge's own frame. It needs `section`.

    Attributes:
        action: The new value of each coordinate in SymPy, with any angle continued.
        zeta_formula: The `zeta` that was given, in SymPy, or `None`.

    Raises:
        InputError: If a formula cannot be read, a list has the wrong length, the identity's values
            move a point, or the parameters are not independent. Also if the generators are no basis
            of the action's own, or `frame` or `mixed` comes without `section`. Whether the section
            determines a frame is checked later, by `moving_frame`.

    Examples:
        The scalings and shifts of u:

        >>> group = ivs.SymbolicAction(["x", "u"], {"a": 1, "b": 0}, ["x", "a*u + b"])
        >>> group.act([2, 1], [5, 3])
        (5, 7)

        The shifts of q are a symmetry of a free particle:

        >>> shifts = ivs.SymbolicAction(
        ...     ["t", "q"], {"a": 0}, ["t", "q + a"], generators={"momentum": [0, 1]}
        ... )
        >>> scheme = ivs.derive(ivs.Lagrangian("q_t^2/2", "t", "q"), shifts)
        >>> [symmetry.name for symmetry in scheme.symmetries]
        ['momentum']
    """

    _jets: JetSpace
    _identity: tuple[tuple[str, float], ...]
    action: tuple[Expr, ...]
    _section: FormulaSection | None
    zeta_formula: Expr | None
    _generators: tuple[tuple[str, tuple[Expr, ...]], ...] | None

    def __init__(
        self,
        coordinates: Sequence[str | Symbol],
        parameters: Mapping[Any, float],
        action: Sequence[Formula],
        section: Sequence[Formula] | None = None,
        *,
        frame: Sequence[Formula] | Mapping[Any, Formula] | None = None,
        zeta: Formula | None = None,
        generators: Fields | None = None,
        mixed: bool = False,
    ) -> None:
        jets, identity = _read_coordinates(coordinates), read_parameters(parameters)
        if not identity:
            raise InputError(
                "A group needs a parameter, and `parameters` is empty. Give each with the value at "
                "which it moves nothing, as in {'a': 0}."
            )
        names = (*jets.names, *identity)
        require_distinct(names)
        if section is None and (frame is not None or mixed):
            raise InputError("`frame` and `mixed` belong to a cross-section: give `section` too.")
        self.__attrs_init__(
            jets,
            tuple(identity.items()),
            _read_action(action, jets, identity),
            None if section is None else read_section(jets.names, identity, section, frame, mixed),
            None if zeta is None else read_formula(zeta, names, what="the action on ζ"),
            None if generators is None else tuple(_read_fields(generators, jets).items()),
        )
        self._require_effective()
        generators_of(self, jets.coordinates)  # refuses declared generators that do not fit

    @classmethod
    def from_generators(
        cls,
        coordinates: Sequence[str | Symbol],
        generators: Fields,
        section: Sequence[Formula] | None = None,
        *,
        mixed: bool = False,
    ) -> SymbolicAction:
        """Build a group from its generators.

        A generator is the velocity with which a family of transformations starts to move each
        point. ivs follows each velocity to find those transformations, which are called its flow.
        The group's parameters are named `a1`, `a2` and so on. Each is the time of a flow, or else a
        scale factor, an angle or the shift of a centre.

        The generators must be independent, and must close into a group: the Lie bracket of any two
        must be a combination of them all with constant coefficients.

        Args:
            coordinates: The names of the coordinates, the independent variable first.
            generators: The generators, each with a formula for each coordinate. Give a dict by
                name, or a list, whose members are named `v1`, `v2` and so on. These names become
                those of the conserved quantities. A generator cannot hold a Lagrangian's
                parameters: put in their values.
            section: The equations of the cross-section, as for the class. If left out, a section is
                chosen.
            mixed: Whether schemes use mixed frames by default. It needs `section`.

        Returns:
            The group, with the generators as they were given.

        Raises:
            InputError: If a generator cannot be read or has the wrong length, or the generators are
                not independent or do not close. Also if no closed form is found for the flows, in
                which case give the action itself to `SymbolicAction`.

        Examples:
            >>> fields = {"shift": ["0", "1"], "boost": ["0", "t"]}
            >>> galilei = ivs.SymbolicAction.from_generators(["t", "q"], fields)
            >>> galilei.action
            (t, a1 + a2*t + q)
        """
        jets = _read_coordinates(coordinates)
        fields = _read_fields(generators, jets)
        flows = action_from_generators(jets.names, fields)
        action = image(flows, map(Symbol, flows.parameters), jets.coordinates)
        return cls(jets.names, flows.parameters, action, section, generators=fields, mixed=mixed)

    @property
    def coordinates(self) -> tuple[str, ...]:
        """The names of the coordinates, the independent variable first."""
        return self._jets.names

    @property
    def parameters(self) -> dict[str, float]:
        """The names of the group's parameters, in order, with their values at the identity.

        The identity is the element that moves nothing.
        """
        return dict(self._identity)

    @property
    def section(self) -> tuple[Expr, ...] | None:
        """The `section` that was given, as expressions that are zero on it, or `None`."""
        return None if self._section is None else self._section.formulas

    @property
    def frame(self) -> tuple[Expr, ...] | None:
        """The `frame` that was given, with an expression for each parameter, or `None`."""
        return None if self._section is None else self._section.frame_formulas

    @property
    def mixed(self) -> bool:
        """Whether schemes use mixed frames by default."""
        return self._section is not None and self._section.mixed

    @property
    def generator_formulas(self) -> dict[str, tuple[Expr, ...]] | None:
        """The `generators` that were given, in SymPy and by name, or `None`."""
        return None if self._generators is None else ByName(self._generators)

    def act(self, element: Element, point: Point) -> Point:
        """Move a point by an element of the group.

        Args:
            element: A value for each parameter, in the order of `parameters`.
            point: A value for each coordinate, in the order of `coordinates`.

        Returns:
            The coordinates of the moved point, as SymPy expressions.

        Raises:
            InputError: If the element or the point has the wrong length or holds text.
        """
        values = self._at_element(element) | self._at_point(point)
        return tuple(component.xreplace(values) for component in self.action)

    def zeta(self, element: Element, point: Point) -> Expr | None:
        """Return what an element adds to the extra coordinate ζ at a point.

        This matters only for a divergence symmetry. If the element adds the total derivative of P
        to the Lagrangian, it must add −P to ζ. That may be declared up to a constant factor, since
        `derive` finds the factor that fits the Lagrangian. If none fits, or nothing is declared, it
        integrates for P. If P holds derivatives, declare nothing.

        Args:
            element: A value for each parameter, in the order of `parameters`.
            point: A value for each coordinate, in the order of `coordinates`.

        Returns:
            A SymPy expression, or `None` if none was declared.

        Raises:
            InputError: If the element or the point has the wrong length or holds text.
        """
        values = self._at_element(element) | self._at_point(point)
        return None if self.zeta_formula is None else self.zeta_formula.xreplace(values)

    def generators(self, point: Point) -> dict[str, Point] | None:
        """Return the declared generators at a point, by name.

        A generator is the velocity with which a family of the group's transformations starts to
        move the point. Any basis of these velocities will do, and its names become those of the
        conserved quantities. If none is declared, ivs differentiates the action by each parameter
        at the identity, and names the generators after the parameters.

        Args:
            point: A value for each coordinate, in the order of `coordinates`.

        Returns:
            A dict of generators, each with a component for each coordinate, or `None` if none were
            declared.

        Raises:
            InputError: If the point has the wrong length or holds text.
        """
        if self._generators is None:
            return None
        values = self._at_point(point)
        return ByName(
            (name, tuple(c.xreplace(values) for c in field)) for name, field in self._generators
        )

    def cross_section(self) -> FormulaSection | None:
        """Return the declared cross-section, which defines the group's moving frame.

        Returns:
            A `CrossSection`, or `None` to have ivs choose one.
        """
        return self._section

    def __repr__(self) -> str:
        parts = [f"coordinates={list(self.coordinates)}", f"parameters={self.parameters}"]
        for name, formulas in (("action", self.action), ("section", self.section)):
            if formulas is not None:
                parts.append(f"{name}={[write_formula(formula) for formula in formulas]}")
        return f"SymbolicAction({', '.join(parts)})"

    def _at_element(self, element: Element) -> dict[Symbol, Expr]:
        values = expressions(one_for_each(self.parameters, element, "the element"))
        return dict(zip(map(Symbol, self.parameters), values, strict=True))

    def _at_point(self, point: Point) -> dict[Symbol, Expr]:
        values = expressions(one_for_each(self.coordinates, point, "the point"))
        return dict(zip(map(Symbol, self.coordinates), values, strict=True))

    def _require_effective(self) -> None:
        point = self._jets.coordinates
        fields = derived_generators(self, point)
        if (index := first_dependent(list(fields.values()), point)) is not None:
            raise InputError(
                f"The parameter {list(fields)[index]} adds no motion of its own: at the identity "
                "it moves nothing, or only what those before it move. Leave it out. If the "
                "parameters obey a relation such as a·d − b·c = 1, solve that for it."
            )


def _read_coordinates(coordinates: object) -> JetSpace:
    items = as_items(coordinates, "the coordinates")
    if len(items) < 2:
        raise InputError(
            "A group acts on the independent variable and the dependent ones. Name them all, as "
            f"in ['x', 'u'], not {shown(coordinates)}."
        )
    return read_jets(items[0], items[1:])


def _read_action(action: object, jets: JetSpace, identity: Mapping[str, float]) -> tuple[Expr, ...]:
    """The image of each coordinate, checked to be that coordinate at the identity."""
    at = exact_values(identity)

    def checked(z: Symbol, given: Expr) -> Expr:
        def rests(formula: Expr) -> bool:
            moved = formula.xreplace(at)
            return not moved.has(sympy.nan, sympy.zoo, sympy.I) and vanishes(moved - z)

        if rests(given):
            return given
        if rests(formula := continued(given, z, at)):
            return formula
        raise InputError(
            f"At the identity, {dict(identity)}, the action sends {z} to {given.xreplace(at)}. "
            "Give each parameter the value that moves nothing, such as 1 for a scale factor."
        )

    return tuple(
        map(checked, jets.coordinates, read_components(action, jets, identity, "the action"))
    )


def _read_fields(generators: Fields, jets: JetSpace) -> dict[str, tuple[Expr, ...]]:
    if not isinstance(generators, Mapping):
        items = as_items(generators, "the generators")
        generators = {f"v{number}": field for number, field in enumerate(items, start=1)}
    return {
        str(name): read_components(field, jets, (), f"the generator {name}")
        for name, field in generators.items()
    }
