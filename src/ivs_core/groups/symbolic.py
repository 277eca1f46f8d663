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
from ivs_core.errors import InputError
from ivs_core.formulas.formula import read_formula, read_jets, read_parameters, write_formula
from ivs_core.formulas.jets import JetSpace
from ivs_core.formulas.names import as_items, require_distinct, shown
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
    """A group given by formulas, as text or SymPy.

    `parameters` maps names to their values at the identity, and `action` holds the image of each
    coordinate. `section` holds equations in x[0], u[0], x[1], …, and `frame` the parameters that
    solve them. What is left out is derived. The formulas are kept as SymPy in attributes of the
    same names, except `zeta_formula` and `generator_formulas`.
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
        """The group of these vector fields, given as a list or by name, built from their flows."""
        jets = _read_coordinates(coordinates)
        fields = _read_fields(generators, jets)
        flows = action_from_generators(jets.names, fields)
        action = image(flows, map(Symbol, flows.parameters), jets.coordinates)
        return cls(jets.names, flows.parameters, action, section, generators=fields, mixed=mixed)

    @property
    def coordinates(self) -> tuple[str, ...]:
        return self._jets.names

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self._identity)

    @property
    def section(self) -> tuple[Expr, ...] | None:
        return None if self._section is None else self._section.formulas

    @property
    def frame(self) -> tuple[Expr, ...] | None:
        return None if self._section is None else self._section.frame_formulas

    @property
    def mixed(self) -> bool:
        return self._section is not None and self._section.mixed

    @property
    def generator_formulas(self) -> dict[str, tuple[Expr, ...]] | None:
        return None if self._generators is None else ByName(self._generators)

    def act(self, element: Element, point: Point) -> Point:
        values = self._at_element(element) | self._at_point(point)
        return tuple(component.xreplace(values) for component in self.action)

    def zeta(self, element: Element, point: Point) -> Expr | None:
        values = self._at_element(element) | self._at_point(point)
        return None if self.zeta_formula is None else self.zeta_formula.xreplace(values)

    def generators(self, point: Point) -> dict[str, Point] | None:
        if self._generators is None:
            return None
        values = self._at_point(point)
        return ByName(
            (name, tuple(c.xreplace(values) for c in field)) for name, field in self._generators
        )

    def cross_section(self) -> FormulaSection | None:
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
