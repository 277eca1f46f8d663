"""A moving frame as plain formulas, and the way back from them, which searches for nothing."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
from sympy import Expr, Symbol

from ivs_core.formulas.indexed import point_symbols
from ivs_core.frames.invariants import Invariants
from ivs_core.frames.moving_frame import MovingFrame, stage_formulas
from ivs_core.frames.normalization import Normalization
from ivs_core.frames.stages import Stage
from ivs_core.frames.units import InUnits
from ivs_core.groups.action import CrossSection, Element, LieGroupAction, Point
from ivs_core.groups.formula_section import FormulaSection
from ivs_core.groups.infinitesimal import expressions, image


def frame_as_formulas(frame: MovingFrame) -> dict[str, Any]:
    group, section = frame.group, frame.section
    points = [point_symbols(group.coordinates, j) for j in range(section.width)]
    stated = section.frame(points)
    return {
        "coordinates": list(group.coordinates),
        "parameters": [[name, float(value)] for name, value in group.parameters.items()],
        "action": image(group, _element(group.parameters), points[0]),
        "section": expressions(section.equations(points)),
        "stated": stated and expressions(stated),
        "stages": stage_formulas(frame),
    }


def frame_from_formulas(formulas: Mapping[str, Any]) -> MovingFrame:
    names, stated = tuple(formulas["coordinates"]), formulas["stated"]
    section = FormulaSection(names, tuple(formulas["section"]), stated and tuple(stated))
    group = _StoredGroup(names, dict(formulas["parameters"]), formulas["action"], section)
    scaled = InUnits.of(group)
    is_free = len(section.formulas) == len(group.parameters)
    normalization = Normalization.of(scaled, scaled.cross_section() or section, is_free)
    action = normalization.action
    vectors = [action.origin, *map(action.edge, range(section.width - 1))]
    plain = {
        z: value
        for each in vectors
        for z, value in zip(each, scaled.lengths.plain(each), strict=True)
    }
    stages = formulas["stages"] and tuple(
        Stage(scaled.amounts.measured([part.xreplace(plain) for part in element]), {})
        for element in formulas["stages"]
    )
    return _StoredFrame(group, section, scaled, Invariants(normalization, stages))


def _element(parameters: Iterable[str]) -> list[Symbol]:
    return [Symbol(f"ρ.{name}") for name in parameters]


@attrs.frozen(eq=False)
class _StoredGroup(LieGroupAction):
    coordinates: tuple[str, ...]
    parameters: Mapping[str, float]
    action: Sequence[Expr]
    section: CrossSection

    def act(self, element: Element, point: Point) -> Point:
        symbols = [*_element(self.parameters), *point_symbols(self.coordinates, 0)]
        values = dict(zip(symbols, expressions([*element, *point]), strict=True))
        return [component.xreplace(values) for component in self.action]

    def cross_section(self) -> CrossSection:
        return self.section


class _StoredFrame(MovingFrame):
    def __reduce__(self) -> tuple[Any, ...]:
        return frame_from_formulas, (frame_as_formulas(self),)
