"""The shipped groups' frames, against the paper and against geometry."""

import mpmath
import numpy as np
import pytest
import sympy

import ivs_core as ivs
from frames.stencils import edges, evaluate, moved, normalized, origin
from ivs_core.algebra.tidy import tidy
from ivs_core.graph.numeric import numeric, vanishes


def test_se2_has_the_papers_frame_and_invariants():
    group = ivs.get_group("se2")
    (x, u), ((dx, du), (dx1, du1)) = origin(group), edges(group, 2)
    length = sympy.sqrt(dx**2 + du**2)
    printed = (-(x * dx + u * du) / length, (x * du - u * dx) / length, -sympy.atan2(du, dx))
    assert ivs.moving_frame(group).formulas == printed
    seen = normalized(group, 2)
    assert seen.origin == (0, 0)
    assert seen.edges[0] == (length, 0)
    assert seen.edges[1][1] == (dx * du1 - du * dx1) / length
    assert seen.equations == ()


def test_the_papers_section_alone_gives_the_papers_sl2_frame():
    shipped = ivs.get_group("sl2")
    group = ivs.SymbolicAction(
        ["x", "u"],
        shipped.parameters,
        shipped.act(sympy.symbols("alpha beta delta"), sympy.symbols("x u")),
        ["x[0] = 0", "u[0] = 1", "u[1] = 1"],
    )
    (x, u), ((dx, du),) = origin(group), edges(group, 1)
    for each in (shipped, group):
        assert ivs.moving_frame(each).formulas == (1 / u, -x / u, du / dx)
        seen = normalized(each, 1, zeta=shipped.zeta)
        assert (seen.origin, seen.edges) == ((0, 1), ((dx / (u * (u + du)), 0),))
        assert seen.zeta == (du**2 / dx,)


def test_zeta_on_a_later_edge_is_taken_in_the_first_frame():
    group = ivs.get_group("sl2")
    points = np.array([[0.3, 1.2], [0.4, 1.3], [0.6, 1.1]])
    element = ivs.moving_frame(group).element(points)
    added = [float(group.zeta(element, point)) for point in points]
    gains = evaluate(group, normalized(group, 2, zeta=group.zeta).zeta, points)
    assert gains == pytest.approx(np.diff(added), rel=1e-12)


@pytest.mark.parametrize("name", ["se2", "se3"])
def test_mixed_frames_give_the_papers_elastica_lagrangian(name):
    group = ivs.get_group(name)
    first, second = edges(group, 2)
    seen = normalized(group, 2)
    l0 = seen.edges[0][0]
    assert l0 == sympy.sqrt(sum(step**2 for step in first))
    l1 = l0.xreplace(dict(zip(first, second, strict=True)))
    mean = sympy.sqrt(l0 * l1)
    lagrangian = tidy(sum((du / l1 / mean) ** 2 for du in seen.edges[1][1:]) * mean / 2)
    a, b = (sympy.Matrix([*edge, 0][:3]) for edge in (first, second))
    assert vanishes(lagrangian - a.cross(b).dot(a.cross(b)) / (2 * mean**5))
    function = numeric([lagrangian], (*first, *second))
    for axis in np.vstack([np.eye(len(first)), -np.eye(len(first))]):
        straight = np.concatenate([axis, 2 * axis])
        assert function(straight) == 0
        assert not function.jacobian(straight).any()


@pytest.mark.parametrize("direction", [(0, 0, 1), (0, 0, -1), (-1, 0, 0), (0, 1, 0)])
@pytest.mark.parametrize("bend", [0.0, 0.3])
def test_se3_has_an_element_where_euler_angles_lock(direction, bend):
    group = ivs.get_group("se3")
    points = 1 + np.outer([0, 1, 2], direction).astype(float)
    points[2] += bend * np.roll(direction, 1)
    landed = moved(group, ivs.moving_frame(group).element(points), points)
    assert landed == pytest.approx(np.array([[0, 0, 0], [1, 0, 0], [2, bend, 0]]), abs=1e-9)


@pytest.mark.parametrize("size", [1e-12, 1e-5, 0.9])
@pytest.mark.parametrize("direction", [(0, 1), (0, -1), (1, 0), (-0.6, 0.8), (1e-9, -1)])
def test_the_half_plane_sees_the_hyperbolic_distance_to_full_accuracy(direction, size):
    group = ivs.get_group("halfplane")
    y, (dx, dy) = 1.5, size * np.array(direction)
    function = numeric(normalized(group, 1).edges[0], (*origin(group), *edges(group, 1)[0]))
    arguments = [0, 1e6, y, 0.1, dx, dy]
    with mpmath.workdps(60):
        y, dx, dy = map(mpmath.mpf, (y, dx, dy))
        rise = float(mpmath.expm1(mpmath.acosh(1 + (dx**2 + dy**2) / (2 * y * (y + dy)))))
    assert function(arguments) == pytest.approx([0.1, 0, rise], rel=1e-15, abs=0)
    assert np.isfinite(function.jacobian(arguments)).all()


def test_the_half_planes_action_is_a_mobius_map():
    b, s, theta, z = 0.3, -0.4, 2.5, 0.7 + 1.1j
    w, cos, sin = np.exp(s) * (z + b), np.cos(theta / 2), np.sin(theta / 2)
    image = (cos * w + sin) / (cos - sin * w)
    (point,) = moved(ivs.get_group("halfplane"), [b, s, theta], [[5, z.real, z.imag]])
    assert point == pytest.approx([5, image.real, image.imag])


@pytest.mark.parametrize(
    ("name", "points", "cause"),
    [
        ("halfplane", [[0, 0, -1], [1, 0, -2]], "outside the chart"),
        ("sl2", [[0, 0], [1, 1]], "outside the chart"),
        ("se2", [[1, 1], [1, 1]], "distinct points"),
        ("se2", [[1, 1], [np.nan, 1]], "finite"),
        ("se2", [[1, 1]], "2 distinct points"),
        ("se2", "text", "2 distinct points"),
    ],
)
def test_points_without_a_frame_are_refused(name, points, cause):
    with pytest.raises(ivs.InputError, match=cause):
        ivs.moving_frame(ivs.get_group(name)).element(points)
