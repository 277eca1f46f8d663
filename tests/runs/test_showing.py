"""What a notebook's user does first: look at a run, draw it, and ask for a quantity."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

import ivs_core as ivs
from reference import KEPLER_START, kepler


@pytest.fixture(scope="module")
def orbit():
    return kepler(order=8).solve(initial=KEPLER_START, h=0.01, until=1)


@pytest.fixture
def figures():
    plt.switch_backend("agg")
    plt.close("all")
    yield plt.get_fignums
    plt.close("all")


def test_a_notebook_shows_the_summary_and_names_stay_text(orbit):
    assert orbit.summary() in orbit._repr_html_()
    odd = ivs.Solution.from_points(["t", "q"], [[0, 1], [1, 1]], conserved={"<b>": [1, 2]})
    assert "&lt;b&gt;" in odd._repr_html_() and "<b>" not in odd._repr_html_()


def test_the_plot_has_the_path_beside_the_drift(orbit, figures):
    ax = orbit.plot()
    assert np.array_equal(ax.lines[0].get_xydata(), orbit.points[:, 1:])
    assert any("energy" in line.get_label() for line in ax.figure.axes[1].lines)
    assert figures() == [ax.figure.number]


def test_given_axes_get_the_run_alone_and_a_refusal_leaves_no_figure(orbit, figures):
    ax = Figure().subplots()
    assert orbit.plot(pairs=[("t", "x_t")], ax=ax) is ax and ax.get_ylabel() == "x_t"
    with pytest.raises(ivs.InputError, match="no column 'z'"):
        orbit.plot(pairs=[("x", "z")])
    assert figures() == []


@pytest.mark.parametrize("name", ["angular momentum", "angular_momentum"])
def test_either_spelling_finds_a_quantity(name, orbit, loop, tmp_path):
    orbit.save(tmp_path / "orbit.npz")
    for run in (orbit, ivs.load(tmp_path / "orbit.npz")):  # Its name has a space.
        tables = run.conserved, run.first_integrals
        found = [run[name], run.columns()[f"integral:{name}"], *(each[name] for each in tables)]
        assert np.allclose(found, 0.8)
        assert all(name in each and each.get(name) is each[name] for each in tables)
        assert "angular momentum" in list(run.conserved)
    L = ivs.Lagrangian("x_t^2 + y_t^2 + 1/sqrt(x^2 + y^2)", "t", ["x", "y"])
    assert L.symmetries()[name].name == "angular momentum"

    rod, run = loop.scheme(), loop.solve(steps=5)  # Its name has an underscore.
    for table in (run.conserved, rod.conserved, rod.conserved_on(run)):
        assert table[name] is dict(table)["angular_momentum"]
    assert loop.group.generators((1, 2))[name] == (-2, 1)


def test_an_unknown_quantity_gets_a_suggestion(orbit):
    with pytest.raises(KeyError, match="Did you mean 'angular momentum'"):
        orbit.conserved["angular momentun"]
    assert "energie" not in orbit.conserved and orbit.conserved.get(3, "none") == "none"
