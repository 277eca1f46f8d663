"""The runs that a release saved open whole, and go on."""

import numpy as np
import pytest

import ivs_core as ivs
from ivs_core.schemes.stepped import scheme_of
from reference import by_scipy, error_against
from released_runs import FOLDER, KINDS

SAVED = [(name, path) for name in KINDS for path in sorted(FOLDER.glob(f"{name}-format-*.npz"))]
each_file = pytest.mark.parametrize(("name", "path"), SAVED, ids=[path.stem for _, path in SAVED])


def truth(kind, solution):
    return by_scipy(kind.lagrangian, kind.initial, solution.points[-1, 0])


def test_every_kind_has_a_file():
    assert {name for name, _ in SAVED} == KINDS.keys()


@each_file
def test_it_opens_whole(name, path):
    kind, saved = KINDS[name], ivs.load(path)
    exact = truth(kind, saved)
    assert error_against(exact, saved) < kind.error
    with np.load(path) as members:
        for table in ("derivatives", "conserved", "first_integrals", "multipliers"):
            stored = [members[key] for key in members if key.startswith(f"{table}.")]
            assert np.array_equal(list(getattr(saved, table).values()), stored)
    assert error_against(exact, saved.at(saved.points[-2:, 0].mean())) < kind.error
    assert f"{len(saved.points)} points, finished" in saved.summary()


@each_file
@pytest.mark.parametrize("by", ["the program's scheme", "the file's definition"])
def test_it_resumes(name, path, by):
    kind, saved = KINDS[name], ivs.load(path)
    scheme = kind.scheme() if by == "the program's scheme" else scheme_of(saved)
    more = min(saved.stats["steps"] // 2, 10)
    resumed = scheme.resume(saved, steps=more)
    assert resumed.stats["steps"] == saved.stats["steps"] + more - bool(saved.stats["overhang"])
    assert np.array_equal(resumed.points[: len(saved.points) - 1], saved.points[:-1])
    assert error_against(truth(kind, resumed), resumed) < kind.error
    for quantity in resumed.quantities:
        if quantity.discrete and quantity.guarantee == "exact":
            assert quantity.drift < 1e-11
