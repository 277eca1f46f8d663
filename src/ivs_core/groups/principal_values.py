"""An action written with inverse functions, continued beyond their principal values.

acos(cos b) is b only for 0 < b < π, and the checks of a group sample points of either sign.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import sympy
from sympy import Expr, Symbol, atan2, cos, cosh, sin, sinh, sqrt

from ivs_core.algebra.tidy import tidy

_DEFINITIONS: dict[type, Callable[[Expr], Expr]] = {
    sympy.acos: lambda z: atan2(sqrt(1 - z**2), z),
    sympy.asin: lambda z: atan2(z, sqrt(1 - z**2)),
    sympy.atan: lambda z: atan2(*sympy.fraction(z)),
    sympy.acosh: lambda z: sympy.asinh(sqrt(z**2 - 1)),
}


def continued(image: Expr, z: Symbol, identity: Mapping[Symbol, Expr]) -> Expr:
    """The image of z, unchanged where the coordinates are small and positive."""

    def signed_root(root: Expr) -> Expr:
        """A root that is |f| at the identity becomes one that is f."""
        at_rest = root.xreplace(identity)
        # A square shows in one of the two ways to use Pythagoras' theorem.
        spellings = [
            {},
            {cos(z) ** 2: 1 - sin(z) ** 2, cosh(z) ** 2: 1 + sinh(z) ** 2},
            {sin(z) ** 2: 1 - cos(z) ** 2},
        ]
        sizes = (tidy(at_rest.xreplace(spelling)) for spelling in spellings)
        if (size := next((each for each in sizes if each.has(sympy.Abs)), None)) is None:
            return root
        f = size.replace(sympy.Abs, lambda inner: inner if _is_positive(inner) else -inner)
        return f * sqrt(root.base / f**2)

    def unscaled_angle(y: Expr, x: Expr) -> Expr:
        """The angle of f·(cos z, sin z) is z only where f is positive."""
        f = tidy((x * cos(z) + y * sin(z)).xreplace(identity))
        return atan2(y / f, x / f) if not f.has(z) and _is_positive(f) else atan2(y, x)

    for function, definition in _DEFINITIONS.items():
        image = image.replace(function, definition)
    image = image.replace(lambda part: part.is_Pow and part.exp == sympy.S.Half, signed_root)
    return image.replace(atan2, unscaled_angle)


def _is_positive(function: Expr) -> bool:
    near_zero = dict.fromkeys(function.free_symbols, sympy.S.Half)
    return bool(function.xreplace(near_zero).is_positive)
