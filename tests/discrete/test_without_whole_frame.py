"""Groups that have no frame on the stencil, and generators that vanish along the run."""

import numpy as np
import pytest

import ivs_core as ivs
from reference import largest_drift

pytestmark = pytest.mark.filterwarnings("error")

OSCILLATOR = ivs.Lagrangian("(u_x^2 - u^2)/2", "x", "u")
AREA = "((x[1] - x[0])*(u[2] - u[1]) - (u[1] - u[0])*(x[2] - x[1]))"


def group(*generators):
    return ivs.SymbolicAction.from_generators(["x", "u"], [each.split(",") for each in generators])


def test_a_section_stays_regular_where_its_generator_vanishes():
    scheme = ivs.derive(OSCILLATOR, group("0,cos(x)"))
    run = scheme.solve(initial={"x": 0, "u": 1, "u_x": 0.5}, h=0.01, until=20)
    assert run["u"] == pytest.approx(np.cos(run["x"]) + np.sin(run["x"]) / 2, abs=1e-4)
    assert largest_drift(run) < 1e-13


def test_the_frame_of_a_subgroup_makes_the_oscillator_keep_all_five():
    turns = "cos(2*x),-u*sin(2*x)", "sin(2*x),u*cos(2*x)"
    scheme = ivs.derive(OSCILLATOR, group("1,0", "0,cos(x)", "0,sin(x)", *turns))
    run = scheme.solve(initial={"x": 0, "u": 1, "u_x": 0}, h=0.05, until=20)
    assert run["u"] == pytest.approx(np.cos(run["x"]), abs=1e-12)
    assert len(run.conserved) == 5 and largest_drift(run) < 1e-12


def test_a_generator_that_does_not_come_with_the_subgroup_is_named():
    fall = ivs.Lagrangian("u_x^2/2 - u", "x", "u")
    with pytest.raises(ivs.InputError, match="does not keep 'v4'"):
        ivs.derive(fall, group("1,0", "0,1", "0,x", "2*x,u - 3*x^2/2"))


def test_a_formula_that_is_invariant_as_it_stands_follows_a_parabola_round_its_vertical_tangent():
    sa2 = group("1,0", "0,1", "x,-u", "u,0", "0,x")
    own = ivs.StencilLagrangian(f"{AREA}^(1/3)", "x", "u")
    places = np.linspace(-1, 1, 41)
    parabola = np.column_stack([-(places**2), places])
    run = ivs.derive(own, sa2).solve(points=parabola[:4], steps=37)
    assert run.points == pytest.approx(parabola, abs=1e-10)
    assert len(run.conserved) == 5 and largest_drift(run) < 1e-12
    with pytest.raises(ivs.InputError, match='mesh="free"'):
        ivs.derive(own, sa2, mesh="uniform")
