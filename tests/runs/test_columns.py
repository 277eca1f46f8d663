"""Formulas, momenta and accelerations along a run."""

import numpy as np
import pytest
import sympy

import ivs_core as ivs
from reference import KEPLER_START, kepler, mechanical


@pytest.fixture(scope="module")
def orbit():
    return kepler(order=8).solve(initial=KEPLER_START, h=0.01, until=1, parameters={"k": 1.5})


def test_a_formula_holds_coordinates_velocities_and_the_runs_own_parameters(orbit):
    assert orbit["(x_t^2 + y_t^2)/2 - k/sqrt(x^2 + y^2)"] == pytest.approx(2 - 1.5 / 0.4)
    assert orbit["energy"] == pytest.approx(2 - 1.5 / 0.4)
    assert np.array_equal(orbit["max(x, 0)"], np.maximum(orbit["x"], 0))
    assert np.array_equal(orbit[sympy.Symbol("x") * 2], 2 * orbit["x"])
    assert orbit["k"].tolist() == orbit["3/2"].tolist() == [1.5] * len(orbit.points)


def test_accelerations_are_newtons_also_in_dense_output_and_in_a_loaded_run(orbit, tmp_path):
    orbit.save(tmp_path / "orbit.npz")
    for run in (orbit, orbit.at([0.123, 0.5]), ivs.load(tmp_path / "orbit.npz")):
        assert run["x''"] == pytest.approx(-1.5 * run["x"] / np.hypot(run["x"], run["y"]) ** 3)


def test_a_momentum_is_the_canonical_one_unless_its_name_is_declared():
    charge = mechanical("x_t^2 + y_t^2 + p_y*x*y_t + x*x_t", "x y", parameters={"p_y": 3})
    run = ivs.derive(charge, []).solve(initial=KEPLER_START, h=0.01, steps=5)
    assert run["p_x"] == pytest.approx(2 * run["x_t"] + run["x"])
    assert run["p_y"].tolist() == [3] * 6


def test_higher_derivatives_have_ostrogradskys_momenta():
    beam = ivs.derive(ivs.Lagrangian("u_xx^2/2", "x", ["u"]), [], order=4)
    run = beam.solve(initial={"u": 0, "u_x": 0, "u_xx": 1, "u_xxx": 2}, h=0.5, steps=2)
    assert run["p_u"] == pytest.approx(-2) and run["p_u_x"] == pytest.approx([1, 2, 3])


def test_the_columns_are_those_of_the_csv_file_and_the_formulas_asked_for(orbit, tmp_path):
    orbit.save(tmp_path / "orbit.csv")
    header, *rows = (tmp_path / "orbit.csv").read_text().splitlines()
    columns = orbit.columns("x*y")
    assert list(columns) == [*header.split(","), "x*y"]
    assert [each[-1] for each in columns.values()][:-1] == list(map(float, rows[-1].split(",")))


@pytest.mark.parametrize(
    ("key", "message"),
    [("z", "'z' is not declared"), ("x_ttt", "no column 'x_ttt'"), ("2x", "operator"), (0, "rows")],
)
def test_a_wrong_key_is_an_input_error_and_a_key_error(orbit, key, message):
    with pytest.raises(ivs.InputError, match=message) as caught:
        orbit[key]
    assert isinstance(caught.value, KeyError)
