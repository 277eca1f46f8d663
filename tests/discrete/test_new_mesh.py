"""A mesh is one class: every rule, with a frame or without, follows what it states."""

import attrs
import numpy as np
import pytest

import ivs_core as ivs
from ivs_core.discrete.meshes.choice import MESHES
from ivs_core.discrete.meshes.mesh import Mesh
from released_runs import HALF_PLANE


@attrs.frozen
class Growing(Mesh):
    name = "growing"
    carried = {"stretch": 1.0}  # noqa: RUF012

    def target(self, h, carried):
        return h * carried["stretch"]

    def carried_after(self, spacing, h):
        return {"stretch": 1.01 * spacing / h}


@pytest.mark.parametrize("group", [None, []])
@pytest.mark.parametrize(("order", "error"), [(2, 1e-4), (6, 1e-12)])
def test_a_mesh_that_carries_a_number_sets_the_steps(group, order, error, monkeypatch, tmp_path):
    monkeypatch.setitem(MESHES, "growing", Growing)
    scheme = ivs.derive(HALF_PLANE, group, order=order, mesh="growing")
    half = scheme.solve(initial={"t": 0, "x": 0, "y": 1, "x_t": 1, "y_t": 0}, h=0.01, steps=25)
    half.save(tmp_path / "run.npz")
    run = scheme.resume(ivs.load(tmp_path / "run.npz"), steps=25)
    np.testing.assert_allclose(np.diff(run["t"]), 0.01 * 1.01 ** np.arange(50), rtol=1e-11)
    np.testing.assert_allclose(run["x"], np.tanh(run["t"]), atol=error)
    np.testing.assert_allclose(run([0.3])[0, 1], np.tanh(0.3), atol=error)
