"""Batches of pendulums, side by side in the lanes."""

import csv
import subprocess
import sys
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy.special import ellipj, ellipk

import ivs_core as ivs
from ivs_core.cli import main
from reference import pendulum

pytestmark = pytest.mark.filterwarnings("error")

ANGLES, GS = np.random.default_rng(0).uniform([[0.1], [1]], [[2.5], [10]], (2, 37))
SWINGS = {"initial": {"t": 0, "q": ANGLES, "q_t": 0}, "parameters": {"g": GS}}
RELEASED = Path(__file__).parents[1] / "storage" / "fixtures" / "batch-format-1.npz"


@pytest.fixture(scope="module")
def scheme():
    return pendulum(order=8)


def angles_at(t, angles=ANGLES, gs=GS):
    """Of pendulums that are let go at t = 0, by Jacobi's elliptic functions."""
    k = np.sin(angles / 2)[:, None]
    return 2 * np.arcsin(k * ellipj(ellipk(k**2) + np.sqrt(gs)[:, None] * t, k**2)[0])


@pytest.mark.parametrize(
    ("end", "times"),
    [
        ({"until": 1.03, "every": 8}, [0, 0.4, 0.8, 1.03]),
        ({"until": -0.8, "every": 8}, [0, -0.4, -0.8]),
        ({"steps": 3}, [0, 0.05, 0.1, 0.15]),
        ({"steps": 0}, [0]),
        ({"length": 0.52, "every": 10}, [0, 0.5, 0.52]),
        ({"at": [0, 0.01, 0.02, 0.5, 2.01]}, [0, 0.01, 0.02, 0.5, 2.01]),
    ],
)
def test_the_rows_are_the_true_motion_and_the_single_runs(scheme, end, times):
    batch = scheme.solve_batch(**SWINGS, h=0.05, **end)
    assert batch.points.shape == (37, len(times), 2) and set(batch.status) == {"finished"}
    assert batch["t"] == pytest.approx(np.tile(times, (37, 1)), abs=1e-15)
    assert batch["q"] == pytest.approx(angles_at(np.array(times)), abs=1e-10)
    single = scheme.solve(
        initial={"q": ANGLES[5], "q_t": 0}, parameters={"g": GS[5]}, h=0.05, **end
    )
    assert batch.points[5] == pytest.approx(single.points, abs=1e-14)
    assert batch["q_t"][5] == pytest.approx(single["q_t"], abs=1e-13)
    assert batch.steps[5] == single.stats["steps"]


def test_tables_and_formulas_use_each_members_parameters(scheme):
    batch = scheme.solve_batch(**SWINGS, h=0.05, until=1, every=5)
    energy = np.tile(-GS * np.cos(ANGLES), (5, 1)).T
    assert batch.first_integrals["energy"] == pytest.approx(energy, abs=1e-9)
    assert batch["q_t^2/2 - g*cos(q)"] == pytest.approx(energy, abs=1e-9)
    assert batch["q_tt"] == pytest.approx(-GS[:, None] * np.sin(batch["q"]), abs=1e-12)
    assert repr(batch) == "<Batch: 37 members with 5 points of (t, q); 37 finished>"


def test_a_member_that_ends_sooner_repeats_its_last_row(scheme):
    periods = 4 * ellipk(np.sin(ANGLES / 2) ** 2) / np.sqrt(GS)
    batch = scheme.solve_batch(**SWINGS, h=0.05, until=periods, every=20)
    assert np.array_equal(batch["t"][:, -1], periods)
    assert batch["q"] == pytest.approx(angles_at(batch["t"]), abs=1e-9)
    assert batch["q"][:, -1] == pytest.approx(ANGLES, abs=1e-9)


def test_a_member_does_not_depend_on_its_company(scheme):
    """The steps are so long that some members need Newton's method, and some fail."""
    gs = GS * np.geomspace(1, 400, 37)
    run = {"h": 0.3, "until": 4, "every": 3}
    with pytest.warns(ivs.IVSWarning, match="unresolved"):
        whole = scheme.solve_batch(initial=SWINGS["initial"], parameters={"g": gs}, **run)
    assert {"finished", "unresolved"} <= set(whole.status)
    for members in ([36], [30, 0, 22], np.arange(37)[::-2]):
        own = {"initial": {"q": ANGLES[members], "q_t": 0}, "parameters": {"g": gs[members]}}
        with ThreadPoolExecutor(3) as threads, warnings.catch_warnings(action="ignore"):
            some = scheme.solve_batch(**own, **run, executor=threads)
        assert np.array_equal(some.status, whole.status[members])
        rows = some.points.shape[1]
        assert np.array_equal(some.points, whole.points[members, :rows], equal_nan=True)


def test_no_wrong_member_passes_as_finished(scheme):
    h = np.geomspace(0.05, 1.5, 37)
    with pytest.warns(ivs.IVSWarning, match=r"of 37 members have the status") as caught:
        batch = scheme.solve_batch(initial={"q": 2.5, "q_t": 0}, h=h, until=20, every=10**6)
    errors = abs(batch["q"][:, -1] - angles_at(20, np.array([2.5]), np.array([9.81]))[0])
    is_finished = batch.status == "finished"
    assert len(caught) == 1 and errors[is_finished].max() < 0.05 < np.nanmax(errors)
    assert is_finished[errors < 1e-4].all()
    assert "do not resolve" in batch.cause(np.flatnonzero(batch.status == "unresolved")[0])


def test_ctrl_c_keeps_what_is_done(scheme, ctrl_c_after):
    scheme.solve_batch(**SWINGS, h=0.05, steps=1)
    ends = np.where(np.arange(37) == 36, 1e9, 1.0)
    ctrl_c_after(0.3)
    with pytest.raises(ivs.Interrupted) as stop:
        scheme.solve_batch(**SWINGS, h=0.05, until=ends, every=10**7)
    batch = stop.value.solution
    is_done = batch.status == "finished"
    assert batch.status[36] == "interrupted" and "interrupted" in batch.cause(36)
    assert batch["q"][36, 0] == ANGLES[36] and np.isnan(batch.points[36, -1]).all()
    assert is_done.sum() > 16
    assert batch["q"][is_done, -1] == pytest.approx(angles_at(1)[is_done, 0], abs=1e-10)


def test_progress_is_shown(scheme, capsys):
    scheme.solve_batch(**SWINGS, h=0.05, steps=1, progress=True)
    assert "%|" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"initial": {"q": [1, 2], "q_t": [1, 2, 3]}}, "q has 2 and q_t has 3"),
        ({"initial": {"q": np.ones((2, 2)), "q_t": 0}}, "ravel"),
        ({"initial": {"q": ["1", "2"], "q_t": 0}}, "real numbers"),
        ({"initial": {"q": [1, 2]}}, "missing for q_t"),
        ({"parameters": {"gg": [1, 2]}}, "Did you mean 'g'"),
        ({"h": None}, 'mesh="auto"'),
        ({"h": [0.1, 0]}, "h must not be 0"),
        ({"until": None}, "where the run ends"),
        ({"at": [0.5, 2]}, "on the way"),
        ({"until": 1e12}, "every="),
    ],
)
def test_bad_settings_are_refused(scheme, change, message):
    with pytest.raises(ivs.InputError, match=message):
        scheme.solve_batch(**{"initial": {"q": [1, 2], "q_t": 0}, "h": 0.1, "until": 1} | change)


def released_batch(scheme):
    """The one that `RELEASED` holds."""
    initial = {"q": [1, np.nan, 2], "q_t": 0}
    return scheme.solve_batch(initial=initial, parameters={"g": [1, 2, 3]}, h=0.1, at=[0, 1])


@pytest.mark.parametrize("is_released", [False, True])
def test_a_saved_batch_opens_whole(scheme, tmp_path, is_released):
    released_batch(scheme).save(tmp_path / "batch.npz")
    saved = ivs.load(RELEASED if is_released else tmp_path / "batch.npz")
    exact = angles_at(np.array([0, 1]), np.array([1, np.nan, 2]), np.array([1, 2, 3]))
    assert saved["q"] == pytest.approx(exact, abs=1e-10, nan_ok=True)
    assert saved.status.tolist() == ["finished", "failed", "finished"] and "NaN" in saved.cause(1)
    assert saved["energy"][2] == pytest.approx(saved["q_t^2/2 - g*cos(q)"][2], abs=1e-14)
    saved.save(tmp_path / "batch.csv")
    rows = list(csv.DictReader((tmp_path / "batch.csv").read_text().splitlines()))
    assert [row["member:index"] for row in rows] == list("00122")
    assert rows[2]["member:status"] == "failed" and float(rows[4]["q"]) == saved["q"][2, 1]


def test_reading_a_batch_needs_neither_sympy_nor_llvm():
    code = (
        "import sys, ivs_core as ivs; batch = ivs.load(sys.argv[1]); batch['q_t'], batch.points; "
        "print(batch, {'sympy', 'llvmlite'} & sys.modules.keys())"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, RELEASED], text=True)
    assert printed.endswith("2 finished, 1 failed> set()\n")


def test_a_damaged_batch_is_refused(tmp_path):
    with zipfile.ZipFile(RELEASED) as good, zipfile.ZipFile(tmp_path / "bad.npz", "w") as bad:
        for name in good.namelist():
            bad.writestr(name, good.read(name.replace("counts", "steps")))
    with pytest.raises(ivs.InputError, match="damaged"):
        ivs.load(tmp_path / "bad.npz")


FILE = """
lagrangian = "q_t^2/2 + g*cos(q)"
independent = "t"
dependent = ["q"]
order = 8
h = 0.05
until = "1/sqrt(g)"
[parameters]
g = 9.81
first = "g/4"
[initial]
q = "first"
q_t = 0
[batch]
g = "1, 2, ..., 5"
"""


def test_a_problem_file_and_the_command_run_a_batch(tmp_path, capsys):
    (path := tmp_path / "swings.toml").write_text(FILE)
    gs = np.arange(1.0, 6)
    exact = angles_at(1 / np.sqrt(gs)[:, None], gs / 4, gs)[:, 0]
    assert ivs.read_problem(path).solve()["q"][:, -1] == pytest.approx(exact, abs=1e-10)
    out = str(tmp_path / "out.npz")
    assert main(["run", str(path), "--set", "batch.g=2,-1,4", "--out", out]) == 1
    assert "2 finished, 1 failed\nmember 1: " in capsys.readouterr().out
    assert ivs.load(out)["q"][::2, -1] == pytest.approx(exact[[1, 3]], abs=1e-10)
    assert main(["run", "--resume", out]) == 2 and "is a batch" in capsys.readouterr().err
    refusals = {"same length": {"batch.q_t": [1, 2]}, "for all": {"at": "0, g"}, "varies": {"g": 1}}
    for message, change in refusals.items():
        with pytest.raises(ivs.InputError, match=message):
            ivs.read_problem(path, **change)


def test_a_batch_whose_members_all_fail_has_its_columns():
    hidden = np.ma.array([1.0, np.nan], mask=[True, False])
    batch = pendulum(order=8).solve_batch(initial={"q": hidden, "q_t": 0}, h=0.1, until=1)
    assert batch.status.tolist() == ["failed"] * 2
    assert np.isnan([batch["q_t"], batch.first_integrals["energy"]]).all()


def test_an_indexed_base_takes_an_array_for_all_members_or_one_for_each():
    t, (q, q_t) = sympy.Symbol("t"), (sympy.IndexedBase(n, shape=(2,)) for n in ("q", "q_t"))
    scheme = ivs.derive(ivs.Lagrangian((q_t[0] ** 2 + q_t[1] ** 2) / 2, t, q), [])
    speeds = np.arange(6.0).reshape(3, 2)
    batch = scheme.solve_batch(initial={q: [1, 2], q_t: speeds}, h=0.5, until=1)
    assert batch.points[:, -1, 1:] == pytest.approx(speeds + np.array([1, 2]))
    with pytest.raises(ivs.InputError, match=r"shape \(2,\), and its values have \(3,\)"):
        scheme.solve_batch(initial={q: [1, 2, 3], q_t: 0}, h=0.5, until=1)
