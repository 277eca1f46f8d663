"""Names, signs and sizes for the generators, read off their structure."""

import re
from collections import Counter
from collections.abc import Sequence

import attrs
import sympy

from ivs_core.algebra.sums import scaled
from ivs_core.detection.determining import Generator
from ivs_core.formulas.jets import JetSpace

_KINDS = ("energy", "momentum", "angular momentum", "boost", "dilation", "special conformal")
_OTHER = "symmetry"


@attrs.frozen
class _Recognized:
    kind: str
    generator: Generator
    # The coordinates along which it acts; for a rotation, those it turns from and those to.
    axes: tuple[tuple[int, ...], ...] = ()


def name_generators(generators: list[Generator], names: Sequence[str]) -> dict[str, Generator]:
    """The generators, scaled and ordered, under names that are all different."""
    found = [_recognize(generator) for generator in generators]
    found.sort(key=lambda r: ((*_KINDS, _OTHER).index(r.kind), r.axes, _complexity(r.generator)))
    named = {}
    for kind in (*_KINDS, _OTHER):
        family = [r for r in found if r.kind == kind]
        if kind == "angular momentum":
            family = _about_axes(family)
        labels = _labels(family, names)
        for label, member in zip(labels, family, strict=True):
            alone = len(family) == 1 and kind != _OTHER
            named[kind if alone else f"{kind} {label}"] = member.generator
    return named


def components_of(generator: Generator, jets: JetSpace) -> tuple[sympy.Expr, ...]:
    components = [sympy.S.Zero] * len(jets.names)
    for (a, product), value in generator.items():
        term = sympy.Mul(*(jets.coordinates[b] for b in product))
        term = scaled(value, term) if value.is_Rational else value * term
        components[a] = term if components[a] is sympy.S.Zero else components[a] + term
    return tuple(components)


def _complexity(generator: Generator) -> tuple[int, list[tuple[int, tuple[int, ...]]]]:
    return max(len(product) for _, product in generator), sorted(generator)


def _divided(generator: Generator, divisor: sympy.Expr) -> Generator:
    if divisor.is_Rational:
        return {slot: value / divisor for slot, value in generator.items()}
    return {slot: sympy.cancel(value / divisor) for slot, value in generator.items()}


def _recognize(generator: Generator) -> _Recognized:
    """Classify a generator, whose first coefficient is one, by its terms of the highest degree."""
    degree = _complexity(generator)[0]
    top = {slot: value for slot, value in generator.items() if len(slot[1]) == degree}
    moved = tuple(sorted({a for a, _ in top if a}))
    if list(generator) == [(0, ())]:
        return _Recognized("energy", _divided(generator, -sympy.S.One))
    if degree == 0 and len(moved) == len(top) and set(top.values()) == {1}:
        return _Recognized("momentum", generator, (moved,))
    if degree == 1 and ((0, ()) not in generator or any(a == 0 for a, _ in top)):
        linear = {(a, product[0]): value for (a, product), value in top.items()}
        if recognized := _recognize_linear(generator, linear, moved):
            return recognized
    if degree == 2 and (axis := _conformal_axis(top)) is not None:
        return _Recognized(
            "special conformal", _divided(generator, top[axis, (axis, axis)]), ((axis,),)
        )
    return _Recognized(_OTHER, _without_denominators(generator))


def _recognize_linear(
    generator: Generator, linear: dict[tuple[int, int], sympy.Expr], moved: tuple[int, ...]
) -> _Recognized | None:
    if all(a == b for a, b in linear) and ((0, 0) in linear or set(linear.values()) == {1}):
        return _Recognized("dilation", _without_denominators(generator))
    turns = sorted((b, a) for (a, b), value in linear.items() if value == -1)
    paired = len({a for a, _ in linear}) == len(linear) == 2 * len(turns)
    if paired and all(linear.get(turn) == 1 for turn in turns):
        # The first entry, a one, is y ∂x: the usual rotation is the negative.
        axes = tuple(zip(*turns, strict=True))
        return _Recognized("angular momentum", _divided(generator, -sympy.S.One), axes)
    speeds = {value for (a, b), value in linear.items() if a}
    if len(speeds) == 1 and all((a == 0) != (b == 0) for a, b in linear):
        return _Recognized("boost", _divided(generator, speeds.pop()), (moved,))
    return None


def _conformal_axis(top: Generator) -> int | None:
    """The a for which the terms are z_a² ∂a + Σ (c z_a z_b ∂b + d z_b² ∂a), with some c ≠ 0."""
    for axis in sorted(a for a, product in top if product == (a, a)):
        across = [product == tuple(sorted((axis, a))) for a, product in top if a != axis]
        if across and all(across) and all(p[0] == p[1] for a, p in top if a == axis):
            return axis
    return None


def _without_denominators(generator: Generator) -> Generator:
    """A multiple that is finite for all values of the parameters, with ξ = −1 if that fits."""
    denominators = [sympy.denom(sympy.together(value)) for value in generator.values()]
    if symbolic := [d for d in denominators if d.free_symbols]:
        generator = _divided(generator, 1 / sympy.lcm_list(symbolic).as_content_primitive()[1])
    in_time = [slot for slot in generator if slot[0] == 0]
    if in_time == [(0, ())] and generator[0, ()].is_number:
        return _divided(generator, -generator[0, ()])
    return generator


def _about_axes(rotations: list[_Recognized]) -> list[_Recognized]:
    """Three rotations in the planes xy, xz and yz become those about x, y and z."""
    if len(rotations) != 3:
        return rotations
    xy, xz, yz = rotations
    (x, y), z = xy.axes, xz.axes[1]
    if (set(xz.axes[0]), *map(set, yz.axes)) != (set(x), set(y), set(z)):
        return rotations
    return [
        attrs.evolve(yz, axes=(x,)),
        attrs.evolve(xz, axes=(y,), generator=_divided(xz.generator, -sympy.S.One)),
        attrs.evolve(xy, axes=(z,)),
    ]


def _labels(family: list[_Recognized], names: Sequence[str]) -> list[str]:
    """What tells a family's members apart: x for x1, x2, …; else a first variable, or a number."""
    for label in (_stem, lambda along: along[0]):
        labels = [" ".join(label([names[a] for a in axis]) for axis in r.axes) for r in family]
        repeats = any(max(Counter(text.split(" ")).values()) > 1 for text in labels)
        if all(labels) and len(set(labels)) == len(labels) and not repeats:
            return labels
    return [str(k) for k in range(1, len(family) + 1)]


def _stem(names: list[str]) -> str:
    """What the names share: x for x1, x2, for xa, xb, and for sun_x, earth_x."""
    if len(names) > 1:
        for pattern in (r"^\D+?(?=_?\d)", r"^[^_]+(?=_)", r"[^_]+$", r"^.", r"\D$"):
            stems = {match[0] if (match := re.search(pattern, name)) else "" for name in names}
            if len(stems) == 1 and "" not in stems:
                return stems.pop()
    return names[0]
