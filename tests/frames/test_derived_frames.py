"""Sections and frames that are found for a group."""

import numpy as np
import pytest
import sympy

import ivs_core as ivs
from frames.group_zoo import CLOSED, NUMERICAL, ON_AXIS, plane_motions, zoo
from frames.stencils import edges, evaluate, in_differences, moved, normalized, origin
from ivs_core.graph.numeric import numeric, vanishes


@pytest.mark.parametrize("name", CLOSED | NUMERICAL)
def test_the_frame_lands_is_equivariant_and_agrees_with_its_formulas(name):
    group = zoo(name)
    frame = ivs.moving_frame(group)
    assert frame.closed == (name in CLOSED)
    random = np.random.default_rng(1)
    identity = np.array(list(group.parameters.values()))
    points = np.vstack([frame.reference, frame.reference[-1] + 0.07])
    points = points + 0.002 * random.uniform(size=points.shape)
    landed = moved(group, frame.element(points), points)
    misses = frame.section.equations(landed[: frame.width].tolist())
    assert np.array(misses, dtype=float) == pytest.approx(0, abs=1e-9)
    assert (np.diff(landed[:, 0]) > 0).all()

    far = moved(group, identity + random.uniform(-0.6, 0.6, len(identity)), points)
    element = frame.element(far)
    assert moved(group, element, far) == pytest.approx(landed, abs=1e-9)

    unknowns = sympy.symbols(f"g:{len(identity)}")
    seen = normalized(group, frame.width, element=unknowns)
    formulas = [*seen.origin, *(step for edge in seen.edges for step in edge), *seen.equations]
    values = evaluate(group, formulas, far, dict(zip(unknowns, element, strict=True)))
    zeros = np.zeros(0 if frame.closed else len(identity))
    assert values == pytest.approx([*in_differences(landed), *zeros], abs=1e-9)


@pytest.mark.parametrize("name", ["euclid", "nonlinear section", "cubic angle", "wavy angle"])
@pytest.mark.parametrize(("distance", "length"), [(1, 0.1), (1e6, 1), (1e-9, 1e-11), (1e11, 1e9)])
def test_every_heading_is_turned_forward_at_any_scale(name, distance, length):
    group = zoo(name)
    for heading in np.linspace(-np.pi, np.pi, 9):
        start = distance * np.array([3.0, -2.0])
        points = [start, start + length * np.array([np.cos(heading), np.sin(heading)])]
        landed = moved(group, ivs.moving_frame(group).element(points), points)
        assert landed / length == pytest.approx(np.array([[0, 0], [1, 0]]), abs=1e-7)


@pytest.mark.parametrize("direction", [(0.1, 0.2), (0.1, -0.2), (-0.01, -0.3), (0, 0.2)])
@pytest.mark.parametrize("place", [(0, 1), (-40, 0.5), (300, 200)])
def test_a_numerical_frame_keeps_to_one_branch_when_time_is_untouched(place, direction):
    group = zoo("half-plane by matrices")
    points = np.array([[0, *place], [1, *np.add(place, direction)]])
    landed = moved(group, ivs.moving_frame(group).element(points), points)
    distance = np.arccosh(1 + np.dot(direction, direction) / (2 * points[0, 2] * points[1, 2]))
    assert landed == pytest.approx(np.array([[0, 0, 1], [1, 0, np.exp(distance)]]), abs=1e-8)


def test_a_numerical_frames_equations_are_in_differences():
    group = zoo("cubic angle")
    a, b, phi = sympy.symbols("a b phi")
    (x, u), ((dx, du),) = origin(group), edges(group, 1)
    cos, sin = sympy.cos(phi + phi**3), sympy.sin(phi + phi**3)
    seen = normalized(group, 1, element=(a, b, phi))
    assert seen.equations == (x * cos - u * sin + a, x * sin + u * cos + b, dx * sin + du * cos)
    assert (seen.origin, seen.edges) == ((0, 0), ((dx * cos - du * sin, 0),))
    with pytest.raises(ivs.InputError, match="no closed form"):
        normalized(group, 1)


@pytest.mark.parametrize(
    ("derived", "shipped"), [("se3 from flows", "se3"), ("half-plane from flows", "halfplane")]
)
def test_generators_alone_give_the_shipped_invariants(derived, shipped):
    count = ivs.moving_frame(ivs.get_group(shipped)).width - 1
    ours, theirs = (normalized(g, count).edges for g in (zoo(derived), ivs.get_group(shipped)))
    assert ours[0] == theirs[0]
    assert vanishes(sum(step**2 for step in ours[-1]) - sum(step**2 for step in theirs[-1]))


@pytest.mark.parametrize("name", CLOSED)
def test_tiny_edges_keep_their_digits_and_have_a_limit(name):
    group = zoo(name)
    frame = ivs.moving_frame(group)
    count = max(frame.width - 1, 1)
    symbols = [*origin(group), *(step for edge in edges(group, count) for step in edge)]
    formulas = normalized(group, count).edges[0]
    start, slope = frame.reference[0] + 0.11, np.linspace(1, 0.2, len(group.coordinates))
    # A section of three points divides by the bend, which rounding hides on the smallest edges.
    rates = []
    for h in (1e-4, 1e-5) if count > 1 else (1e-7, 1e-14):
        steps = [h * slope + j * h**2 * np.arange(len(slope)) for j in range(count)]
        rates.append(numeric(formulas, symbols)(np.concatenate([start, *steps])) / h)
    assert rates[0] == pytest.approx(rates[1], rel=1e-3 if count > 1 else 1e-5, abs=1e-9)
    assert rates[1][0] > 0


def test_a_scaling_normalizes_u_so_that_a_run_may_start_at_time_zero():
    size = sympy.sqrt(sympy.Symbol("u[0]") ** 2)
    assert ivs.moving_frame(zoo("scaling")).section.formulas == (size - 1,)


@pytest.mark.parametrize(
    ("section", "cause"),
    [
        (
            ["x[0] = 0", "u[0] = 0", "(x[1] - x[0])^2 + (u[1] - u[0])^2 = 1"],
            "does not determine every parameter",
        ),
        (["x[0] = 0", "u[0] = 0", "x[0] + u[0] + u[1]^2 = 0"], "repeated root"),
        (["x[0] = 0", "u[1] = 0", "2*u[1] = 0"], "does not determine every parameter"),
        (["x[0] = 0", "u[1] = 0", "u[1] = 1"], "contradict"),
        (["x[0] = 0", "u[0] = 0", "x[1] = 0"], "no continuous limit"),
        (["x[0] = 0", "u[0] = 0", "x[0] = u[0]"], "too short to determine a moving frame"),
        (["x[0] = 0", "u[0] = 0"], "needs 3 equations; it has 2"),
        (["x[0] = 0", "u[0] = 0", "u[-1] = 0"], "from 0"),
    ],
)
def test_a_bad_section_is_refused_with_its_cause(section, cause):
    with pytest.raises(ivs.InputError, match=cause):
        ivs.moving_frame(plane_motions(section=section))


@pytest.mark.parametrize(
    ("name", "width", "cause"),
    [
        ("euclid", 1, "too short to determine a moving frame"),
        ("mobius on u", 1, "too short to determine a moving frame"),
        ("similarity", 2, "continuous limit.*uses 3 points"),
    ],
)
def test_a_short_stencil_is_refused(name, width, cause):
    with pytest.raises(ivs.InputError, match=cause):
        ivs.moving_frame(zoo(name), width)


def test_a_declared_frame_that_misses_is_refused_but_can_be_examined():
    inverse = ["x[0]", "u[0]", "atan2(u[1] - u[0], x[1] - x[0])"]
    group = plane_motions(section=ON_AXIS, frame=inverse)
    with pytest.raises(ivs.InputError, match="does not land"):
        ivs.moving_frame(group)
    element = ivs.moving_frame(group, verify=False).element([[1, 2], [2, 3]])
    assert element == pytest.approx([1, 2, np.pi / 4])
