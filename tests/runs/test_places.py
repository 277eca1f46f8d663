"""Dense output, and runs that keep only chosen places."""

import tracemalloc

import numpy as np
import pytest

import ivs_core as ivs
from curves import ELASTICAS
from reference import KEPLER_START, by_scipy, error_against, kepler_orbit
from released_runs import FOLDER, KINDS


def kepler():
    return KINDS["auto"].scheme()


def is_orbit(sol, error=1e-12):
    return np.abs(sol.points[:, 1:] - kepler_orbit(0.6, sol["t"])).max() < error


@pytest.mark.parametrize("every", [1, 5])
@pytest.mark.parametrize("count", [30, 20_000])
def test_dense_output_is_as_good_as_the_steps(count, every):
    times = np.random.default_rng(0).uniform(0, 20, count)
    dense = kepler().solve(initial=KEPLER_START, until=20, every=every).at(times)
    assert np.array_equal(dense["t"], times) and is_orbit(dense)
    assert np.abs(dense.first_integrals["energy"] + 0.5).max() < 1e-13
    assert np.abs(dense.conserved["angular momentum"] - 0.8).max() < 1e-14


@pytest.mark.parametrize("name", KINDS)
def test_crowded_places_get_the_states_of_lone_ones(name):
    sol = KINDS[name].scheme().solve(**KINDS[name].run)
    places = np.linspace(*sol.points[[-3, -1], 0], 120)
    crowded = sol.at(places)
    for k in (1, 37, 118):
        lone = sol.at(places[k])
        assert crowded.points[k] == pytest.approx(lone.points[0], abs=1e-13)
        for key, values in lone.conserved.items():
            assert crowded.conserved[key][k] == pytest.approx(values[0], rel=1e-9, abs=1e-10)


@pytest.mark.parametrize("name", [name for name in KINDS if "every" not in KINDS[name].run])
def test_every_kind_of_run_keeps_chosen_places(name):
    kind = KINDS[name]
    whole = kind.scheme().solve(**kind.run)
    run = {key: value for key, value in kind.run.items() if key not in ("steps", "until", "length")}
    places = np.linspace(*whole.points[[0, -1], 0], 7)
    sol = kind.scheme().solve(**run, at=places)
    assert np.array_equal(sol.points[:, 0], places)
    assert sol.points == pytest.approx(whole(places), abs=1e-12)
    truth = by_scipy(kind.lagrangian, kind.initial, places[-1])
    assert error_against(truth, sol.at(places[1:3].mean())) < kind.error


@pytest.mark.parametrize(("name", "h"), [("constrained", 0.3), ("auto", None), ("framed", 0.3)])
@pytest.mark.filterwarnings("ignore::ivs_core.IVSWarning")
def test_a_place_just_past_a_step_does_not_mislead_the_next(name, h):
    sol = KINDS[name].scheme().solve(initial=KINDS[name].initial, h=h, steps=20)
    starts, steps = sol["t"][:-1], np.diff(sol["t"])
    alone = sol(starts + 0.9 * steps)
    for share in (1e-13, 1e-7, 1e-3, 0.1):
        both = sol(starts[:, None] + np.outer(steps, [share, 0.9]))
        assert both[:, 1] == pytest.approx(alone, abs=1e-12)


def test_the_other_points_are_not_kept():
    kepler().solve(initial=KEPLER_START, at=[1.0])
    tracemalloc.start()
    sol = kepler().solve(initial=KEPLER_START, at=np.linspace(100, 30_000, 50))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sol.stats["steps"] * 11 * 8 > 5 * peak
    assert len(sol.points) == 50 and is_orbit(sol, 1e-7)


def test_places_backward_and_short_of_the_end():
    sol = kepler().solve(initial=KEPLER_START, at=[-1, -1, -2.5], until=-9, events="y")
    assert sol["t"].tolist() == [-1, -1, -2.5] and is_orbit(sol)
    assert sol.lengths.tolist() == [1, 1, 2.5]
    assert sol.events["y"][:, 0] == pytest.approx([-np.pi, -2 * np.pi])


@pytest.mark.parametrize(
    ("name", "h", "error"), [("auto-curve", None, 1e-11), ("collocation", 0.001, 1e-10)]
)
def test_the_places_of_a_curve_are_lengths(name, h, error):
    curve, lengths, scheme = ELASTICAS["plane"], np.linspace(1, 12, 12), KINDS[name].scheme()
    sol = scheme.solve(initial=curve.initial, h=h, length=6, at=lengths[:6])
    sol = scheme.resume(sol, length=12, at=lengths[5:])
    assert sol.lengths == pytest.approx(lengths, abs=1e-14)
    assert sol.points == pytest.approx(curve.truth(lengths), abs=error)
    assert sol.along([7.5]) == pytest.approx(curve.truth([7.5]), abs=error)


def test_a_run_that_stops_early_ends_with_that_place():
    stop = ivs.Event("y", terminal=True)
    sol = kepler().solve(initial=KEPLER_START, at=np.arange(9), events=stop)
    assert sol["t"] == pytest.approx([0, 1, 2, 3, np.pi])
    assert kepler().resume(sol, at=[3.5, 5])["t"].tolist() == [0, 1, 2, 3, 3.5, 5]
    with pytest.raises(ivs.StepError) as caught:
        kepler().solve(initial={"x": 1, "y": 0, "x_t": 0, "y_t": 0}, at=[0.5, 1, 2])
    assert caught.value.solution["t"] == pytest.approx([0.5, 1, np.pi / 8**0.5])


def test_such_a_run_is_saved_and_resumed(tmp_path):
    places = np.arange(1.0, 21)
    kepler().solve(initial=KEPLER_START, at=places[:8]).save(tmp_path / "run.npz")
    resumed = kepler().resume(saved := ivs.load(tmp_path / "run.npz"), at=places[8:])
    whole = kepler().solve(initial=KEPLER_START, at=places)
    assert resumed.points == pytest.approx(whole.points, abs=1e-14)
    assert resumed.stats["steps"] == whole.stats["steps"]
    assert kepler().resume(saved, until=8)["t"].tolist() == places[:8].tolist()
    assert kepler().resume(saved, until=9.5)["t"][-2:].tolist() == [8, 9.5]


def test_the_first_file_of_its_kind_opens():
    saved = ivs.load(FOLDER / "selection-format-2.npz")
    assert is_orbit(saved) and is_orbit(saved.at(0.7))
    resumed = kepler().resume(saved, at=[3])
    assert resumed["t"].tolist() == [0.25, 0.5, 1, 3] and is_orbit(resumed)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"at": [2, 1], "until": 3}, "must rise"),
        ({"at": [1, 4], "until": 3}, "holds 4, but t runs from 0 to 3"),
        ({"at": [-1, 4]}, "holds -1"),
        ({"at": []}, "one or more"),
        ({"at": [1], "every": 2}, "not both"),
    ],
)
def test_places_off_the_way_are_refused(keywords, message):
    with pytest.raises(ivs.InputError, match=message):
        kepler().solve(initial=KEPLER_START, **keywords)


def test_what_the_dropped_steps_would_tell_is_refused():
    sol = kepler().solve(initial=KEPLER_START, at=[0, 1], until=10)
    with pytest.raises(ivs.InputError, match="holds 5"):
        kepler().resume(sol, at=[5, 20])
    with pytest.raises(ivs.InputError, match="without `at`"):
        kepler().conserved_on(sol)
    with pytest.raises(ivs.InputError, match="keeps its steps"):
        kepler().resume(kepler().solve(initial=KEPLER_START, until=1), at=[2])
