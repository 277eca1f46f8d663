"""`ivs reproduce`."""

import csv
import types

import pytest

import ivs_core as ivs
from ivs_core.cli import main
from ivs_core.registry import catalogue
from ivs_core.registry.plugin import Plugin


@pytest.fixture
def reproduce(tmp_path, capsys):
    def command(*arguments):
        status = main(["reproduce", "--out", str(tmp_path / "out"), *arguments])
        return status, "".join(capsys.readouterr())

    return command


@pytest.fixture
def install(monkeypatch):
    def only(*hooks):
        modules = [types.SimpleNamespace(ivs_experiments=ivs.hookimpl(hook)) for hook in hooks]
        plugins = [Plugin(f"p{k}", "test", lambda m=m: m) for k, m in enumerate(modules)]
        monkeypatch.setattr(catalogue, "installed", lambda: catalogue.Catalogue(plugins))

    return only


def measuring(value):
    return ivs.Experiment("A table", lambda findings: findings.compare("error", [value], [1e-3]))


def test_the_paper_is_reproduced(reproduce, tmp_path):
    status, text = reproduce()
    assert status == 0, text
    assert "[1/8]" in text
    lines = [line.split() for line in text.splitlines()]
    assert ["0.02", "200", "2.98e-03", "2.98e-03"] in [line[:4] for line in lines]
    assert ["1600", "3.55e-08", "3.55e-08"] in [line[:3] for line in lines]
    pictures = [path.read_bytes() for path in (tmp_path / "out").glob("*.png")]
    assert len(set(pictures)) == 6
    assert all(picture.startswith(b"\x89PNG") for picture in pictures)
    for name, column, last in (
        ("table1", "error in u", 2.05e-4),
        ("table2", "standard error", 1.32e-7),
    ):
        rows = list(csv.DictReader((tmp_path / "out" / f"{name}.csv").read_text().splitlines()))
        assert [row["points"] for row in rows] == ["200", "400", "800", "1600"]
        assert float(rows[-1][f"{column}, published"]) == last
        assert 0 < abs(float(rows[-1][column]) / last - 1) < 0.02


@pytest.mark.parametrize(
    ("value", "expected"), [(1.019e-3, 0), (1.021e-3, 1), (0.979e-3, 1), (float("nan"), 1)]
)
def test_a_miss_exits_non_zero_and_still_writes_the_table(
    reproduce, install, tmp_path, value, expected
):
    install(lambda: {"mine": measuring(value)})
    status, text = reproduce()
    assert status == expected
    assert ("MISSED error, row 1" in text) == bool(expected)
    assert repr(value) in (tmp_path / "out" / "mine.csv").read_text()


def test_a_value_outside_its_range_is_a_miss(reproduce, install):
    install(lambda: {"mine": ivs.Experiment("", lambda found: found.expect_between("a", 3, 0, 2))})
    assert reproduce()[0] == 1


def test_a_broken_experiment_or_hook_fails_the_command_and_no_other(reproduce, install, tmp_path):
    good = {"good": measuring(1e-3)}
    for broken in (lambda: {"bad": ivs.Experiment("", lambda _: 1 / 0)}, lambda: 1 / 0):
        install(broken, lambda: good)
        status, text = reproduce()
        assert status == 1
        assert "ZeroDivisionError" in text
        (tmp_path / "out" / "good.csv").unlink()


def test_files_stay_in_the_folder_and_apart(reproduce, install, tmp_path):
    install(lambda: {"../a": measuring(1e-3), "___a": measuring(1e-3)})
    assert reproduce()[0] == 0
    assert [path.parent.name for path in tmp_path.rglob("*.csv")] == ["out", "out"]


def test_bad_arguments_are_found_before_any_work(reproduce, tmp_path):
    status, text = reproduce("tabel2")
    assert (status, "'table2'" in text) == (2, True)
    (tmp_path / "out").write_text("a file")
    status, text = reproduce()
    assert (status, "[1/8]" in text) == (2, False)
