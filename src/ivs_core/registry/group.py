"""A registered group: an action, joined with the frame and generators of the same name."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import attrs
from sympy import Expr

from ivs_core.by_name import ByName
from ivs_core.errors import InputError
from ivs_core.formulas.names import shown
from ivs_core.groups.action import CrossSection, Element, LieGroupAction, Point, one_for_each
from ivs_core.registry.catalogue import Catalogue, installed


@attrs.frozen(eq=False)
class RegisteredGroup(LieGroupAction):
    """What `get_group` returns. `action` is the object that the plugin registered."""

    name: str
    action: LieGroupAction = attrs.field(repr=False)
    _section: CrossSection | None = attrs.field(repr=False)
    _generators: Callable[[Point], Mapping[str, Point]] | None = attrs.field(repr=False)

    @property
    def coordinates(self) -> Sequence[str]:
        return self.action.coordinates

    @property
    def parameters(self) -> Mapping[str, float]:
        return self.action.parameters

    def act(self, element: Element, point: Point) -> Point:
        return self.action.act(self._element(element), self._point(point))

    def zeta(self, element: Element, point: Point) -> Expr | None:
        return self.action.zeta(self._element(element), self._point(point))

    def generators(self, point: Point) -> Mapping[str, Point] | None:
        found = (self._generators or self.action.generators)(self._point(point))
        return ByName(found) if isinstance(found, Mapping) else found

    def cross_section(self) -> CrossSection | None:
        return self.action.cross_section() if self._section is None else self._section

    def _element(self, given: Element) -> Element:
        return one_for_each(self.parameters, given, "the element")

    def _point(self, given: Point) -> Point:
        return one_for_each(self.coordinates, given, "the point")

    def __reduce__(self) -> tuple[Any, ...]:
        # By name: a plugin's functions need not be picklable, and the frame is derived once.
        return get_group, (self.name,)


def get_group(name: str) -> RegisteredGroup:
    """The group that a plugin registered under this name."""
    if not isinstance(name, str):
        raise InputError(f"A group's name must be text, such as 'se2', not {shown(name)}.")
    return _assemble(installed(), name)


@cache
def _assemble(catalogue: Catalogue, name: str) -> RegisteredGroup:
    def part(kind: str) -> Any:
        owner = catalogue.owner(kind, name)
        return None if owner is None else owner.offers(kind)[name]

    return RegisteredGroup(name, catalogue.find("group", name), part("frame"), part("generators"))
