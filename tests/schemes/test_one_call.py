import numpy as np
import pytest

import ivs_core as ivs
from curves import ELASTICAS
from reference import mechanical
from released_runs import ELASTICA, PENDULUM

pytestmark = pytest.mark.filterwarnings("error::ivs_core.IVSWarning")


def test_the_brachistochrone_needs_few_points():
    lagrangian = ivs.Lagrangian("sqrt((1 + y_x^2)/y)", "x", ["y"])
    sol = ivs.solve(lagrangian, initial={"y": 0.01, "y_x": 10}, until=1)
    assert sol["y"][-1] == pytest.approx(0.92250608, abs=5e-9)
    assert sol["x"][0] == 0 and len(sol.points) < 100


def test_a_second_call_derives_nothing(monkeypatch):
    def rod():
        lagrangian = ivs.Lagrangian("u_xx^2/(1 + u_x^2)^(5/2)", "x", ["u"])
        group, initial = ivs.get_group("se2"), ELASTICAS["plane"].initial
        return ivs.solve(lagrangian, group=group, initial=initial, length=4).points

    assert rod()[-1] == pytest.approx([1.4120362432646651, 3.3474663979490673], abs=1e-14)
    first = rod()
    monkeypatch.setattr("ivs_core.schemes.one_call.derive", None)
    assert np.array_equal(rod(), first)
    with pytest.raises(TypeError, match="not callable"):
        ivs.solve(ELASTICA, [], initial=ELASTICAS["plane"].initial, length=4)


def test_other_default_values_are_another_problem():
    ends = [
        ivs.solve(
            mechanical("q_t^2/2 + g*cos(q)", "q", parameters={"g": g}),
            initial={"q": 1e-8, "q_t": 0},
            until=1,
        )["q"][-1]
        for g in (1, 4)
    ]
    assert ends == pytest.approx(1e-8 * np.cos([1, 2]), rel=1e-13)


@pytest.mark.parametrize(
    ("lagrangian", "keywords", "message"),
    [
        ("q_t^2/2", {}, "Expected an ivs.Lagrangian"),
        (PENDULUM, {"order": 4}, r"ivs.derive\(L, order="),
        (PENDULUM, {"untill": 4}, "until"),
        (PENDULUM, {"group": "se2"}, "get_group"),
    ],
)
def test_bad_arguments_are_named(lagrangian, keywords, message):
    with pytest.raises(ivs.InputError, match=message):
        ivs.solve(lagrangian, **keywords)


@pytest.mark.parametrize(
    ("force", "impulse"),
    [("1/cosh(100*(t - 777))^2", 0.02), ("1/(1 + (100*(t - 777))^2)^4", np.pi / 320)],
)
def test_a_found_symmetry_does_not_cost_a_late_kick(force, impulse):
    """The frame of the shift in x would need the force's integral, in a form that fails there."""
    lagrangian, start = mechanical(f"x_t^2/2 + x*{force}", "x"), {"t": 774, "x": 0, "x_t": 0}
    with pytest.warns(ivs.IVSWarning, match="does not keep momentum"):
        fixed = ivs.derive(lagrangian, order=8).solve(initial=start, h=1e-3, until=780)
    for sol in (fixed, ivs.solve(lagrangian, initial=start, until=780)):
        assert sol["x"][-1] == pytest.approx(3 * impulse, rel=1e-9)
