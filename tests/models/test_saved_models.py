"""Runs with forces, switches, data or a linear Lagrangian, as a release has stored them."""

import numpy as np
import pytest

import ivs_core as ivs
from released_runs import FOLDER, MODELS


@pytest.mark.parametrize("name", MODELS)
def test_a_stored_run_opens_whole_and_goes_on(name):
    kind, stored = MODELS[name], ivs.load(FOLDER / f"{name}-format-2.npz")
    keywords = {key: value for key, value in kind.run.items() if key in ("initial", "h")}
    fresh = kind.scheme().solve(**keywords, until=4)
    resumed = kind.scheme().resume(stored, until=4)
    assert resumed.points[-1] == pytest.approx(fresh.points[-1], abs=1e-12)
    again = fresh.at(stored["t"]).columns("x_tt")
    assert list(stored.columns("x_tt")) == list(again)
    for column, values in stored.columns("x_tt").items():
        assert np.abs(values - again[column]).max() < 1e-12
    assert stored(1.234) == pytest.approx(fresh(1.234), abs=1e-12)
