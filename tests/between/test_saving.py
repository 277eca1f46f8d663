import numpy as np
import pytest

import ivs_core as ivs
from released_runs import BETWEEN, FOLDER
from two_ends import TIPS, cantilever, rod


@pytest.mark.parametrize("name", BETWEEN)
def test_a_stored_curve_opens_whole(name, tmp_path):
    fresh = BETWEEN[name]()
    fresh.save(tmp_path / "curve.npz")
    for path in (tmp_path / "curve.npz", FOLDER / f"{name}-format-2.npz"):
        loaded, places = ivs.load(path), [0.1, 0.77]
        assert (loaded.index, loaded.parameters) == (fresh.index, fresh.parameters)
        assert np.isclose(loaded.action, fresh.action, rtol=1e-12)
        assert loaded.multipliers.keys() == fresh.multipliers.keys()
        assert np.allclose(loaded.along(places), fresh.along(places), rtol=0, atol=1e-10)
        assert "index 0: a local minimum" in loaded.summary()


def test_a_loaded_curve_can_be_followed():
    branch = rod().follow(ivs.load(FOLDER / "two-ends-format-2.npz"), "load", between=(1, 10))
    assert np.allclose(branch.solutions[-1].points[-1], TIPS[1], rtol=0, atol=1e-10)


def test_a_damaged_mesh_is_refused(tmp_path):
    cantilever(1, steps=4).save(path := tmp_path / "curve.npz")
    with np.load(path) as archive:
        members = dict(archive) | {"state.h": np.ones(2)}
    np.savez(path, **members)
    with pytest.raises(ivs.InputError, match="does not fit"):
        ivs.load(path).along(0.3)
