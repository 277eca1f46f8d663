"""A saved run holds its state under stated names, and its scheme with all that was derived."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

import ivs_core as ivs
from ivs_core.schemes.stepped import scheme_of
from released_runs import ERMAKOV, FOLDER, HALF_PLANE, KINDS

GEODESIC = {"initial": KINDS["framed"].initial, "h": 0.02}
SEARCHES = (
    "continuous.lagrangian.Lagrangian.symmetries",
    "discrete.discretizers.stencils.zeta_action",
    "discrete.discretizers.choice.action_from_generators",
    "frames.moving_frame.solve_frame",
    "frames.moving_frame.single_element",
    "frames.stages.tidy",
    "discrete.invariantize.tidy",
)


def edited(path, header=lambda header: None, **members):
    with np.load(path) as file:
        arrays = dict(file) | members
    stored = json.loads(arrays["header"].item())
    header(stored)
    np.savez(path, **arrays | {"header": np.bytes_(json.dumps(stored))})
    return ivs.load(path)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.npz"


def numerical_frame():
    section = ["x[0] = 0", "u[0] + exp(u[0]) = 3"]
    group = ivs.SymbolicAction(["x", "u"], {"a": 0, "s": 1}, ["s^2*x + a", "s*u"], section)
    return ivs.derive(ERMAKOV, group)


CASES = {name: (kind.scheme, kind.run) for name, kind in KINDS.items()} | {
    "found": (lambda: ivs.derive(HALF_PLANE), GEODESIC | {"steps": 20}),
    "numerical frame": (numerical_frame, KINDS["free-mesh"].run),
}


@pytest.mark.parametrize("name", CASES)
def test_the_file_alone_resumes_bit_for_bit_and_searches_for_nothing(name, path, monkeypatch):
    scheme, run = CASES[name][0](), CASES[name][1]
    (half := scheme.solve(**run)).save(path)
    whole, between = scheme.resume(half, steps=2), half.points[-2:, 0].mean()
    for search in SEARCHES:
        monkeypatch.setattr(f"ivs_core.{search}", None)
    resumed = scheme_of(saved := ivs.load(path)).resume(saved, steps=2)
    assert resumed.points.tobytes() == whole.points.tobytes()
    assert [q.values.tobytes() for q in resumed.quantities] == [
        q.values.tobytes() for q in whole.quantities
    ]
    np.testing.assert_allclose(saved([between]), half([between]), rtol=1e-13)
    assert pickle.loads(pickle.dumps(resumed)).summary() == resumed.summary()  # noqa: S301


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("change", [{"memory_version": 99}, {"memory.history": np.zeros(1)}])
def test_a_run_goes_on_without_the_steppers_memory(name, change, path):
    scheme, run = CASES[name][0](), CASES[name][1]
    (half := scheme.solve(**run)).save(path)
    saved = edited(path, **{f"state.{key}": value for key, value in change.items()})
    resumed, whole = scheme.resume(saved, steps=3), scheme.resume(half, steps=3)
    expected = whole.points
    if "rejected" in half.stats:  # The memory has a part in choosing the steps.
        expected = scheme.resume(half, steps=6)(resumed.points[:, 0])
    np.testing.assert_allclose(resumed.points, expected, rtol=0, atol=1e-11)
    assert resumed.stats["steps"] == whole.stats["steps"]


@pytest.mark.filterwarnings("ignore::ivs_core.IVSWarning")
def test_a_warning_outlasts_the_memory(path):
    scheme = KINDS["uniform"].scheme()
    (rough := scheme.solve(initial=KINDS["uniform"].initial, h=0.3, steps=40)).save(path)
    assert rough.warnings
    resumed = scheme.resume(edited(path, **{"state.memory_version": 0}), steps=1)
    assert resumed.warnings == rough.warnings


@pytest.mark.parametrize("version", [1, 2])
def test_the_named_parts_are_what_the_manual_says(version, path):
    """For L = q_t²/2 + 4 cos q, the momenta are minus the energy and the velocity."""
    (saved := ivs.load(FOLDER / f"pendulum-format-{version}.npz")).save(path)
    with np.load(path) as file:
        assert file["ivs_format"] == 2
        momenta = file["state.rows.momenta"]
        np.testing.assert_allclose(momenta[:, 0], 4 * np.cos(1), rtol=1e-12)
        np.testing.assert_allclose(momenta[:, 1], saved["q_t"], atol=1e-14)
        assert file["state.last.point"][0] == pytest.approx(1.0)
        assert file["state.last.back_edges"][0] == file["state.h"] == 0.05
        assert (file["state.steps"], file["state.overhang"]) == (20, pytest.approx(0.4))


@pytest.mark.parametrize("version", [1, 2])
def test_a_run_that_kept_fewer_symmetries_goes_on_with_those(version, path):
    """As on a machine where a search with a time limit found less."""

    def as_if_found(header):
        definition = header["definition"]
        definition |= {"detected": True, "chosen": ["symmetries", "frames", "section", "closed"]}
        if version == 1:
            del definition["derived"], definition["chosen"]

    fewer = ivs.derive(HALF_PLANE, list(HALF_PLANE.symmetries())[:2])
    fewer.solve(**GEODESIC, steps=10).save(path)
    resumed = ivs.derive(HALF_PLANE).resume(edited(path, as_if_found), steps=10)
    assert resumed.points.tobytes() == fewer.solve(**GEODESIC, steps=20).points.tobytes()
    assert len(resumed.conserved) == 2


TOWER = [["Rational", 9, 1], *(["Pow", 0, k] for k in range(4))]
DOUBLING = [["Symbol", "q"], *(["Add", k, k] for k in range(80))]


@pytest.mark.parametrize(
    "change",
    [
        {"formulas": [["sin", "__import__('os').abort()"]]},
        {"formulas": [["Rational", "__import__('os').abort()", 1]]},
        {"formulas": TOWER},
        {"formulas": DOUBLING},
        {"rule": ["unknown", {}]},
        {"rule": ["midpoint", {"formula": "__import__('os').abort()"}]},
        {"symmetries": [["s", ["__import__('os').abort()", 0], 0]]},
        {"edges": 10**9},
        {"invariants": {}},
    ],
)
def test_a_damaged_derivation_is_refused_and_never_run(change, path):
    KINDS["uniform"].scheme().solve(**KINDS["uniform"].run).save(path)
    saved = edited(path, lambda header: header["definition"]["derived"].update(change))
    with pytest.raises(ivs.InputError, match="saved scheme"):
        saved([0.015])


@pytest.mark.parametrize("version", [1, 2])
def test_reading_a_run_loads_neither_sympy_nor_llvm(version):
    code = "import sys, ivs_core; ivs_core.load(sys.argv[1]).summary(); print(*sys.modules)"
    command = [sys.executable, "-c", code, FOLDER / f"framed-format-{version}.npz"]
    modules = subprocess.check_output(command, text=True).split()
    assert "ivs_core.runs.summary" in modules
    assert not {"sympy", "llvmlite"} & set(modules)
