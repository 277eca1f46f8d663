import csv
import errno
import os

import numpy as np
import pytest

import ivs_core as ivs
from ivs_core.analysis.plots.canvas import new_figure

SMALL = ivs.Solution.from_points(["x", "u"], [[0, 1], [1, 2]])


@pytest.fixture(scope="module")
def pendulum():
    return ivs.derive(ivs.Lagrangian("q_t^2/2 + cos(q)", "t", ["q"]), order=4)


def test_every_bit_of_any_double_survives_a_table(tmp_path):
    doubles = np.frombuffer(np.random.default_rng(0).bytes(80_000))
    doubles = np.append(doubles[np.isfinite(doubles)][:9000], [-0.0, 5e-324, 1.125, 1.7e308])
    points = doubles.reshape(-1, 2)
    ivs.Solution.from_points(["x", "θ"], points).save(tmp_path / "all.csv")
    assert ivs.read_points(tmp_path / "all.csv", ["x", "θ"]).tobytes() == points.tobytes()
    by_numpy = np.loadtxt(tmp_path / "all.csv", delimiter=",", skiprows=1, encoding="utf-8")
    assert by_numpy.tobytes() == points.tobytes()


def test_a_table_has_the_coordinates_then_velocities_then_quantities(pendulum, tmp_path):
    solution = pendulum.solve(initial={"t": 0, "q": 1, "q_t": 0}, h=0.1, steps=5)
    solution.save(tmp_path / "run.CSV")
    header, *rows = csv.reader((tmp_path / "run.CSV").read_text().splitlines())
    assert header == ["t", "q", "q_t", "conserved:energy", "integral:energy"]
    energies = solution.conserved["energy"], solution.first_integrals["energy"]
    expected = np.column_stack([solution.points, solution["q_t"], *energies])
    assert np.array_equal(np.array(rows, float), expected)


def test_names_stay_text(tmp_path):
    names = {'a,"b"': [0], "two\nlines": [0], "c;=1+1": [0]}
    ivs.Solution.from_points(["=1+1", "@u"], [[3, 4]], conserved=names).save(tmp_path / "n.csv")
    header, _ = csv.reader((tmp_path / "n.csv").read_text().splitlines())
    assert header == ["'=1+1", "'@u", 'conserved:a,"b"', "conserved:two lines", "conserved:c =1+1"]
    assert ivs.read_points(tmp_path / "n.csv", ["@u", "=1+1"]).tolist() == [[4, 3]]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("run.txt", r"must end in \.csv or \.npz"),
        ("absent/run.csv", "there is no folder"),
        ("folder.csv", "a folder or a device"),
        ("n" * 300 + ".csv", "Cannot write"),
        ("zero\0.csv", "Expected the path"),
    ],
)
def test_a_bad_path_is_refused(name, cause, tmp_path):
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(ivs.InputError, match=cause):
        SMALL.save(tmp_path / name)
    assert os.listdir(tmp_path) == ["folder.csv"]


@pytest.mark.parametrize("name", ["absent/run.npz", "run.csv"])
def test_a_bad_checkpoint_path_is_found_before_the_run(pendulum, name, tmp_path, monkeypatch):
    monkeypatch.setattr("ivs_core.runs.driver.run.Run.finish", None)
    with pytest.raises(ivs.InputError, match="Cannot write"):
        pendulum.solve(points=[[0, 1], [0.1, 1]], steps=5, checkpoint=tmp_path / name)


@pytest.mark.parametrize("name", ["run.csv", "run.npz"])
def test_a_full_disk_leaves_the_old_file_and_no_other(name, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / name).write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=f"No space left.*{name}"):
        SMALL.save(tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_a_link_and_a_mode_outlive_a_save(tmp_path):
    (target := tmp_path / "target.csv").touch(0o600)
    (link := tmp_path / "link.csv").symlink_to(target)
    SMALL.save(link)
    assert link.is_symlink()
    assert (target.read_text()[:4], target.stat().st_mode & 0o777) == ("x,u\n", 0o600)


def test_dense_output_is_saved_and_drawn_in_any_order(pendulum, tmp_path):
    run = pendulum.solve(initial={"t": 0, "q": 1, "q_t": 0}, h=0.1, until=3)
    run.at([2, 0.55, 1, 2]).save(tmp_path / "at.npz")
    loaded = ivs.load(tmp_path / "at.npz")
    assert np.array_equal(loaded.points, run([2, 0.55, 1, 2]))
    for plot in (ivs.plot_curve, ivs.plot_drift):
        ax = plot(loaded, ax=new_figure(2, 2).subplots())
        assert list(ax.lines[-1].get_xdata()) == pytest.approx([0.55, 1, 2])
    for use in (ivs.plot_curve, ivs.plot_drift, lambda none: none.save(tmp_path / "none.npz")):
        with pytest.raises(ivs.InputError, match="no points"):
            use(run.at([]))
