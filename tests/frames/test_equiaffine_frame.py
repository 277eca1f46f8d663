"""A frame whose last equation has to be solved before the one ahead of it."""

import numpy as np
import pytest
import sympy

import ivs_core as ivs
from frames.stencils import evaluate, moved, normalized
from ivs_core.discrete.rules.limit import continuous_limit
from ivs_core.discrete.stencil import Stencil
from ivs_core.formulas.jets import JetSpace
from ivs_core.frames.moving_frame import StencilTooShort

SA2 = [["u", "0"], ["0", "1"], ["x", "-u"], ["0", "x"], ["1", "0"]]
GROUP = ivs.SymbolicAction.from_generators(["x", "u"], SA2)


def test_the_invariants_are_the_same_all_round_an_ellipse():
    formulas, h = [part for edge in normalized(GROUP, 4).edges for part in edge], 0.01
    found = []
    for start in np.linspace(0, 2 * np.pi, 8, endpoint=False):
        angles = start + h * (np.arange(5) - 0.5)  # The first edge is vertical twice.
        points = np.column_stack([4 * np.cos(angles), 2 * np.sin(angles)])
        found.append(evaluate(GROUP, formulas, points))
    assert np.ptp(found, axis=0).max() < 1e-10
    assert found[0][::2] == pytest.approx(2 * h, rel=1e-3)  # The affine arc length is ∛(4·2)·h.


def test_the_first_step_tends_to_the_affine_arc_length():
    step, jets = normalized(GROUP, 3).edges[0][0], JetSpace("x", ("u",))
    limit = continuous_limit(step, jets, Stencil(("x", "u"), 3))
    assert limit == sympy.cbrt(jets.derivative("u", 2))


@pytest.mark.parametrize("width", [2, 3])
def test_a_short_stencil_has_an_error_of_its_own(width):
    with pytest.raises(StencilTooShort):
        ivs.moving_frame(GROUP, width)


def test_the_element_takes_the_parabola_that_follows_the_points():
    frame = ivs.moving_frame(GROUP)
    places = np.array([0, 0.2, 0.5, 0.6])
    on_section = np.column_stack([places, places * (places - 0.2) / 2])
    points = on_section @ np.array([[-2, 1], [-3, 1]]) + [3, 4]  # It runs backward.
    assert moved(GROUP, frame.element(points), points) == pytest.approx(on_section, abs=1e-10)
