"""Errors, convergence studies and plots."""

import io
import subprocess
import sys
import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure

import ivs_core as ivs
from ivs_core.analysis.plots.figures import overview

RELEASE = {"initial": {"t": 0, "q": 1, "q_t": 0}, "until": 3}


@pytest.fixture(scope="module")
def spring():
    return ivs.derive(ivs.Lagrangian("q_t^2/2 - q^2/2", "t", ["q"]), order=4)


@pytest.fixture
def ax():
    return Figure(layout="constrained").subplots()


def cosine(run):
    return np.column_stack([run["t"], np.cos(run["t"])])


def made_up(names, count=50, **keywords):
    t = np.linspace(0, 6, count)
    columns = [np.sin(t + k) for k in range(len(names) - 1)]
    return ivs.Solution.from_points(names, np.column_stack([t, *columns]), **keywords)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def render(figure):
    figure.savefig(io.BytesIO(), format="raw", dpi=30)


def test_the_error_is_the_largest_in_each_coordinate():
    run = ivs.Solution.from_points(["x", "u"], [[0, 1], [1, 2], [2, 3]])
    assert ivs.linf_error(run, [[0, 1.5], [1.25, 2], [2, 1]]) == {"x": 0.25, "u": 2}
    for wrong in ([1, 2, 3], [[0, 1]], np.full((3, 2), np.nan), None, made_up(["t", "q"])):
        with pytest.raises(ivs.InputError):
            ivs.linf_error(run, wrong)


def test_a_study_measures_the_same_against_any_kind_of_truth(spring):
    steps = [0.3, 0.2, 0.1]
    errors = [
        np.abs(cosine(run) - run.points).max()
        for run in (spring.solve(h=h, **RELEASE) for h in steps)
    ]
    for exact in (cosine, spring.solve(h=0.007, **RELEASE), None):
        study = ivs.convergence_study(spring, steps, exact=exact, **RELEASE)
        assert list(study.errors) == ["q"]
        assert study.errors["q"] == pytest.approx(errors, rel=1e-3)
        assert study.orders["q"][1:] == pytest.approx(4, abs=0.05)


def test_a_study_starts_a_scheme_from_points(ermakov):
    scheme = ermakov.scheme("standard")
    study = ivs.convergence_study(scheme, [0.02, 0.01], start=ermakov.start, exact=ermakov.exact)
    assert study.orders["u"][1] == pytest.approx(2, abs=0.02)


def test_a_study_prints_as_a_table_and_an_error_of_zero_has_no_order(ax):
    study = ivs.Convergence(
        np.array([0.2, 0.1, 0.05]), (6, 11, 21), {"u": np.array([4e-3, 1e-3, 0])}
    )
    assert str(study).splitlines() == [
        "   h  points  error in u  order",
        " 0.2       6    4.00e-03",
        " 0.1      11    1.00e-03   2.00",
        "0.05      21    0.00e+00",
    ]
    render(ivs.plot_convergence(study, ax=ax).figure)


@pytest.mark.parametrize(
    "given",
    [
        {"h": 0.1},
        {"h": [0.1]},
        {"h": [0.1, 0.1]},
        {"h": [0.1, 0]},
        {"steps": 10},
        {"exact": [[0, 1]]},
        {"scheme": "variational"},
        {"untill": 2},
    ],
)
def test_a_study_that_cannot_measure_an_order_is_refused(spring, given):
    with pytest.raises(ivs.InputError):
        ivs.convergence_study(spring, **{"h": [0.2, 0.1], **RELEASE, **given})


def test_the_convergence_plot_shows_the_errors_and_the_order(spring, ax):
    study = ivs.convergence_study(spring, [0.02, 0.01], exact=cosine, **RELEASE)
    assert ivs.plot_convergence(study, ax=ax, label="Gauss") is ax
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert list(ax.lines[0].get_ydata()) == list(study.errors["q"])
    assert legend(ax) == ["Gauss: q, order 4.00"]


def test_the_curve_lies_over_the_exact_one(loop, ax):
    run = loop.solve()
    assert ivs.plot_curve(run, loop.exact, ax=ax) is ax
    exact, computed = (line.get_xydata() for line in ax.lines)
    assert np.array_equal(exact, loop.exact(run))
    assert np.array_equal(computed, run.points)
    assert ax.get_aspect() == 1


@pytest.mark.parametrize(
    ("names", "across", "lines"),
    [
        ("t q", "t", 1),
        ("t a b", "t", 2),
        ("t x y", "x", 1),
        ("t x y z", "x", 1),
        ("t x1 x2 y1 y2", "x1, x2", 2),
        ("t x y a b", "t", 4),
    ],
)
def test_bodies_are_drawn_in_the_plane_and_all_else_against_time(ax, names, across, lines):
    ivs.plot_curve(made_up(names.split()), ax=ax)
    assert (ax.get_xlabel(), len(ax.lines)) == (across, lines)


def test_pairs_choose_the_columns(spring, ax):
    run = spring.solve(h=0.1, **RELEASE)
    (line,) = ivs.plot_curve(run, ax=ax, pairs=[("q", "q_t")]).lines
    assert np.array_equal(line.get_ydata(), run["q_t"])
    for wrong in (
        {"pairs": ("q", "q_t")},
        {"pairs": [("q", "p")]},
        {"pairs": [("q", "q_t")], "exact": cosine},
    ):
        with pytest.raises(ivs.InputError):
            ivs.plot_curve(run, ax=ax, **wrong)


def test_the_drift_plot_says_what_is_exact_and_shows_a_drift_of_zero(ermakov, ax):
    assert ivs.plot_drift(ermakov.solve(), ax=ax) is ax
    assert legend(ax)[0] == "translation, physical: bounded"
    assert {"dilation, discrete: exact", "translation, discrete: carried"} < set(legend(ax))
    assert not ax.lines[-1].get_ydata().any()
    low, high = ax.get_ylim()
    assert low < 0 < max(line.get_ydata().max() for line in ax.lines) < high


def test_of_many_quantities_the_worst_are_named(ax):
    ivs.plot_drift({f"c{k}": [0, 10.0**-k] for k in range(30, 0, -1)}, ax=ax)
    assert legend(ax) == ["c4", "c3", "c2", "c1", "26 more"]
    assert len(ax.lines) == 30


def test_a_million_points_are_thinned_without_losing_a_spike():
    spike = np.zeros(10**6)
    spike[123_457] = 1e-3
    figure = overview(made_up(["t", "x", "y"], 10**6, conserved={"c": spike}), None, "long")
    curve, drift = (each.lines[0].get_ydata() for each in figure.axes)
    assert len(curve) <= 100_000
    assert len(drift) < 2000
    assert drift.max() == 1e-3


@pytest.mark.parametrize("conserved", [{}, {"flat": [1.0]}, {"lost": [np.nan]}])
def test_a_run_of_one_point_can_be_drawn(conserved):
    figure = overview(made_up(["t", "q"], 1, conserved=conserved), None, "")
    render(figure)
    assert len(figure.axes[1].lines) == len(conserved)


def test_names_are_never_formulas_and_never_hidden():
    broken = r"$\nonsense{$"
    run = made_up(
        [broken, "_q", broken + "2"], conserved={broken: np.arange(50), "_c": np.ones(50)}
    )
    figure = overview(run, run.points, broken)
    render(figure)  # Mathtext would raise here.
    assert [len(legend(each)) for each in figure.axes] == [3, 2]


def test_the_overview_leaves_pyplot_alone():
    script = (
        "import io, sys, ivs_core as ivs; from ivs_core.analysis.plots.figures import overview;"
        "run = ivs.Solution.from_points(['t', 'q'], [[0, 1], [1, 2]]);"
        "overview(run, None, 'title').savefig(io.BytesIO());"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_passing_return_to_nearly_zero_does_not_stretch_the_drifts_axis():
    ax = ivs.plot_drift({"c": [0, 1e-16, 1e-29, 2e-16]}, ax=Figure().subplots())
    assert list(ax.lines[0].get_ydata()) == [0, 1e-16, 2e-16]


CIRCLE = {"x": 0, "u": 0, "u_x": 0, "u_xx": 1, "u_xxx": 0}


@pytest.fixture(scope="module")
def rod():
    """Under this tension, the unit circle is an elastica."""
    text = "u_xx^2/(2*(1 + u_x^2)^(5/2)) + sqrt(1 + u_x^2)/2"
    return ivs.derive(ivs.Lagrangian(text, "x", ["u"]), ivs.get_group("se2"), order=4)


def circle(run):
    return np.column_stack([np.sin(run.lengths), 1 - np.cos(run.lengths)])


def test_runs_that_turn_back_are_compared_at_equal_lengths(rod):
    run, fine = (rod.solve(initial=CIRCLE, h=h, length=7) for h in (0.2, 0.01))
    assert ivs.linf_error(run, fine) == pytest.approx(ivs.linf_error(run, circle), rel=1e-3)
    for length in (1, 7):  # The first is still a graph.
        own, true = (
            ivs.convergence_study(rod, [0.2, 0.1], initial=CIRCLE, length=length, exact=exact)
            for exact in (None, circle)
        )
        for name in "xu":
            assert own.errors[name] == pytest.approx(true.errors[name], rel=1e-2)
            assert own.orders[name][-1] == pytest.approx(4, abs=0.2)
    with pytest.raises(ivs.InputError, match="the reference starts at"):
        ivs.linf_error(run, rod.solve(initial=CIRCLE | {"u": 1}, h=0.2, length=7))
    with pytest.raises(ivs.InputError, match="length"):
        ivs.linf_error(run, rod.solve(initial=CIRCLE, h=0.2, length=5))


def test_long_steps_are_drawn_along_the_curve(rod):
    with warnings.catch_warnings(action="ignore", category=ivs.IVSWarning):
        run = rod.solve(initial=CIRCLE, h=0.5, length=6.2)
    curve, drift = overview(run, circle(run), "").axes
    x, u = curve.lines[-1].get_xydata().T
    # A chord's middle would be 0.03 inside the circle.
    assert np.abs(np.hypot(x[1:] + x[:-1], u[1:] + u[:-1] - 2) / 2 - 1).max() < 2e-3
    assert drift.get_xlabel() == "length"
    assert drift.lines[0].get_xdata()[-1] == pytest.approx(6.2)


MISTAKES = {
    "receives the whole solution": lambda run: ivs.linf_error(run, lambda t: np.cos(3 * t)),
    "`exact` is None": lambda run: ivs.linf_error(run, None),
    "`exact` returned None": lambda run: ivs.linf_error(run, lambda _: None),
    "one set of Matplotlib axes": lambda run: ivs.plot_curve(run, ax=Figure()),
    "by their names": lambda run: ivs.plot_curve(run, pairs=[(0, 1)]),
    "function of one argument": lambda _: ivs.Experiment("title", lambda: None),
    "number of panels": lambda _: ivs.Findings("title").axes(0),
    "must be a list of numbers": lambda _: ivs.Findings("title").compare("error", 1, 1),
    "Each value in the column": lambda _: ivs.Findings("title").column("h", ["small"]),
    "must be one number": lambda run: ivs.Findings("title").expect("q", run["q"], 1),
}


@pytest.mark.parametrize("advice", MISTAKES)
def test_a_newcomers_mistake_is_explained(advice):
    with pytest.raises(ivs.InputError, match=advice):
        MISTAKES[advice](made_up(["t", "q"]))


def test_a_fault_of_the_callers_own_function_is_passed_on():
    with pytest.raises(TypeError):
        ivs.linf_error(made_up(["t", "q"]), lambda run: run["t"][0] + None)


def test_a_batch_is_told_from_a_run(spring):
    batch = spring.solve_batch(initial={"t": 0, "q": np.ones(2), "q_t": 0}, h=0.1, until=1)
    with pytest.raises(ivs.InputError, match=r"from_points\(batch.coordinates, batch.points\[k\]"):
        ivs.plot_curve(batch)


def test_a_number_may_label_a_run(ax):
    assert legend(ivs.plot_curve(made_up(["t", "q"]), ax=ax, label=0.1)) == ["0.1"]


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ({"h": [10, 20], "until": 0.5}, "not their numbers"),
        ({}, "give `until` or `length`"),
        ({"untill": 1}, "Did you mean 'until'"),
        ({"until": 1, "order": 4}, "belongs to the scheme"),
        ({"start": lambda: {}}, "one argument"),
        ({"start": lambda h: h}, "must return a dict"),
    ],
)
def test_a_study_gives_advice_of_its_own(spring, given, advice):
    usual = {"h": [0.2, 0.1], "initial": RELEASE["initial"], "exact": cosine}
    with pytest.raises(ivs.InputError, match=advice):
        ivs.convergence_study(spring, **usual | given)
