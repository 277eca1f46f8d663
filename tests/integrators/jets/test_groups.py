"""Groups that a stencil of three points cannot keep, and what a group does to whole runs."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import ivs_core as ivs
from curves import ELASTICAS, curve_lagrangian, elastica, generated, jet
from reference import largest_drift

pytestmark = pytest.mark.filterwarnings("error")

EQUIAFFINE = [["1", "0"], ["0", "1"], ["x", "-u"], ["u", "0"], ["0", "x"]]
CASES = {
    "SA(2)": ("u_xx^(1/3)", EQUIAFFINE, [-1, 0, 1, 0], -0.5),
    "SL(2) below the origin": ("u_xx^(1/3)", EQUIAFFINE[2:], [-1, 0, 1, 0], -0.5),
    "from a fixed point": ("(u_xx/u_x)^2", [["0", "u^2"]], [0, 1, 0, 2], np.tan(1)),
    "a cosine": ("(u_xx^2 - 5*u_x^2 + 4*u^2)/2", [["0", "cos(x)"]], [0, 2, 0, -8], np.sin(2)),
    "a square": ("u_xx^2", [["0", "x^2"]], [0, 0, 1, 1], 2 / 3),
    "a scaling": ("u_xx^2", [*EQUIAFFINE[:2], ["0", "x"], ["2*x", "3*u"]], [0, 0, 1, 1], 2 / 3),
    "conformal": ("u_xx^2", [["1", "0"], ["2*x", "3*u"], ["x^2", "3*x*u"]], [1, 0, 1, 1], 5 / 3),
    "quintics": ("u_xxx^2", [["0", "1"], ["0", "x^3"]], [0, 0, 0, 0, 0, 1], 1 / 120),
}
AT_THE_DEFAULT_ORDER = "SA(2)", "from a fixed point", "a square"


@pytest.mark.parametrize("name", CASES)
def test_a_group_is_kept(name):
    text, fields, start, end = CASES[name]
    order, error = (2, 1e-3) if name in AT_THE_DEFAULT_ORDER else (8, 1e-12)
    scheme = ivs.derive(curve_lagrangian(text), generated(fields), order=order)
    run = scheme.solve(initial=jet(0, u=start), h=0.02, until=1)
    assert run["u"][-1] == pytest.approx(end, abs=error)
    assert len(run.conserved) == len(fields) and largest_drift(run) < 1e-9


def test_dense_output_where_the_frame_needs_both_ends_of_a_step():
    scheme = ivs.derive(curve_lagrangian("u_xx^(1/3)"), generated(EQUIAFFINE), order=8)
    run, s = scheme.solve(initial=jet(0, u=[0, 0, 1, 1.5]), h=0.15, length=4), np.geomspace(1e-6, 4)
    assert run.along(s) == pytest.approx(np.column_stack([s - s**2 / 4, s**2 / 2]), abs=1e-10)


def test_a_great_circle_in_spherical_angles_closes_at_its_length():
    turns = [["1", "0"], ["-cos(x)*cot(u)", "-sin(x)"], ["-sin(x)*cot(u)", "cos(x)"]]
    scheme = ivs.derive(curve_lagrangian("sqrt(sin(u)^2 + u_x^2)"), generated(turns), order=8)
    run = scheme.solve(initial=jet(0, u=[np.pi / 2, 0.5]), h=0.1, length=2 * np.pi)
    assert np.cos(run["u"]) == pytest.approx(-np.sin(run.lengths) / np.sqrt(5), abs=1e-12)
    assert run["x"][-1] == pytest.approx(2 * np.pi, abs=1e-12)


def test_formulas_for_a_graph_are_not_read_past_a_vertical_tangent():
    """A spiral's invariant length holds atan(u_x), which jumps there."""
    lagrangian = curve_lagrangian("u_xx^2/(1 + u_x^2)^(5/2)*sqrt(x^2 + u^2)")
    scheme = ivs.derive(lagrangian, generated([["x - u", "u + x"]]), order=4)
    start = {"initial": jet(0, u=[1, 0, -1, 0]), "h": 0.02}
    assert largest_drift(scheme.solve(**start, until=0.5)) < 1e-13
    with pytest.raises(ivs.IVSError, match="turns back"):
        _ = scheme.solve(**start, length=5).conserved


def test_a_failure_at_a_vertical_tangent_names_the_way_past_it():
    curve = ELASTICAS["plane"]
    with pytest.raises(ivs.StepError, match=r"turns vertical.*list\(L.symmetries"):
        ivs.derive(curve.lagrangian, order=4).solve(initial=curve.initial, h=0.02, until=2)


def test_a_symmetry_that_is_not_kept_is_named_with_the_reason():
    lagrangian = curve_lagrangian("(u_xx/u_x)^2")
    with pytest.warns(ivs.IVSWarning, match="does not keep symmetry 1.*order=4"):
        scheme = ivs.derive(lagrangian)
    assert "symmetry 1" in scheme.describe()
    assert "symmetry 1" in [each.name for each in ivs.derive(lagrangian, order=4).symmetries]


def moved_start(curve, motion):
    """The jet of the moved curve, from a circle of complex points on its Taylor polynomial."""
    names, count = curve.lagrangian.dependent, 64
    s = 0.1 * np.exp(2j * np.pi * np.arange(count) / count)
    factorials = np.array([1, 1, 2, 6])
    taylor = [[curve.initial[key] for key in jet(0, **{n: range(4)})][1:] for n in names]
    points = [s, *(np.polyval((row / factorials)[::-1], s) for row in taylor)]
    series = np.fft.fft(motion(np.array(points)))[:, :4].real / count / 0.1 ** np.arange(4)
    x, *others = map(np.polynomial.Polynomial, series)
    found = {}
    for name, top in zip(names, others, strict=True):
        found[name], power = [top(0)], 1
        top = top.deriv()
        for _ in range(3):
            found[name].append(top(0) / x.deriv()(0) ** power)
            top, power = top.deriv() * x.deriv() - power * x.deriv(2) * top, power + 2
    return jet(x(0), **found)


def plane_motion(a, b, c, *_):
    return lambda z: np.array([[np.cos(a), -np.sin(a)], [np.sin(a), np.cos(a)]]) @ z + [[b], [c]]


def space_motion(*numbers):
    turn = Rotation.from_rotvec(0.6 * np.array(numbers[:3])).as_matrix()
    return lambda z: turn @ z + np.array(numbers[3:])[:, None]


def hyperbolic_motion(a, b, c, *_):
    def motion(z):
        square = (1 - a * z[0] / 2) ** 2 + (a * z[1] / 2) ** 2
        return np.exp(b) * np.array([z[0] - a * (z**2).sum(0) / 2 + c * square, z[1]]) / square

    return motion


MOTIONS = {"plane": plane_motion, "space": space_motion, "hyperbolic": hyperbolic_motion}


@cache
def coarse_run(name):
    """The steps are so long that the scheme's own error is far above the tolerance."""
    curve = ELASTICAS[name]
    run = elastica(name, 4).solve(initial=curve.initial, h=0.25, length=5)
    assert np.abs(run.points - curve.truth(run.lengths)).max() > 1e-6
    return run


@pytest.mark.parametrize("name", ELASTICAS)
@settings(max_examples=10, derandomize=True, deadline=None, database=None)
@given(numbers=st.tuples(*[st.floats(-1, 1)] * 6))
def test_a_moved_start_gives_the_moved_run(name, numbers):
    run, motion = coarse_run(name), MOTIONS[name](*numbers)
    moved = elastica(name, 4).solve(initial=moved_start(ELASTICAS[name], motion), h=0.25, length=5)
    assert moved.points == pytest.approx(motion(run.points.T).T, abs=1e-10)
