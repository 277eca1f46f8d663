"""A registered group: an action, joined with the frame and generators of the same name."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import attrs
from sympy import Expr

from ivs_core.by_name import ByName
from ivs_core.errors import InputError, shown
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
    """Return a group that is registered under a name.

    These groups come with ivs, and a plugin may add others:

    | Name | Acts on | Transformations | Parameters |
    |---|---|---|---|
    | `se2` | (x, u) | rotations and shifts of the plane | `a`, `b`, `phi` |
    | `se3` | (x, u, v) | rotations and shifts of space | `a`, `b`, `c`, `roll`, `pitch`, `yaw` |
    | `sl2` | (x, u) | X = (αx + β)/(δx + γ), U = u/(δx + γ) | `alpha`, `beta`, `delta` |
    | `sa2` | (x, u) | affine maps that keep areas | `a`, `b`, `theta`, `s`, `k` |
    | `mobius` | (x, u) | U = a(u + b)/(1 + c(u + b)) | `a`, `b`, `c` |
    | `halfplane` | (t, x, y) | motions of the hyperbolic half-plane | `b`, `s`, `theta` |

    In `sl2`, γ is (1 + βδ)/α. A Lagrangian may call the coordinates by other names, since they are
    matched by position.

    Args:
        name: The group's name.

    Returns:
        A `LieGroupAction`, joined with the cross-section and the generators that are registered
        under the same name. It also has `name`, and `action`, which is the object that the plugin
        registered. It is pickled by its name.

    Raises:
        InputError: If `name` is not text, or no group has that name.

    Examples:
        >>> group = ivs.get_group("se2")
        >>> group.coordinates, group.parameters
        (('x', 'u'), {'a': 0, 'b': 0, 'phi': 0})
        >>> group.act([1, 2, 0], [10, 20])  # a shift by (1, 2), with no rotation
        (11, 22)
    """
    if not isinstance(name, str):
        raise InputError(f"A group's name must be text, such as 'se2', not {shown(name)}.")
    return _assemble(installed(), name)


@cache
def _assemble(catalogue: Catalogue, name: str) -> RegisteredGroup:
    def part(kind: str) -> Any:
        owner = catalogue.owner(kind, name)
        return None if owner is None else owner.offers(kind)[name]

    return RegisteredGroup(name, catalogue.find("group", name), part("frame"), part("generators"))
