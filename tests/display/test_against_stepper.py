"""The SymPy equations and quantities on the stepper's points. The two share no differentiation."""

import numpy as np
import pytest
from sympy import Symbol

import ivs_core as ivs
from display.cases import scheme
from ivs_core.graph.numeric import numeric, symbols_in

ORBIT = {"t": 0, "x": 0.6, "y": 0.2, "x_t": 0.1, "y_t": 1.3}
SWING = {"t": 0, "x": 0.6, "y": -0.8, "x_t": 0.8, "y_t": 0.6}
GRAPH = {"x": -1, "u": 1.5, "u_x": -0.6}
BENT = {"x": 0.1, "u": 0.3, "u_x": 0.2, "u_xx": 1.0, "u_xxx": 0.3}
STARTS = {
    **dict.fromkeys(["free elastica", "tense elastica", "numerical frame", "beam"], BENT),
    **dict.fromkeys(["free ermakov", "ermakov", "ermakov 4", "fall"], GRAPH),
    **dict.fromkeys(["kepler 4", "adaptive kepler", "adaptive kepler 4"], ORBIT),
    **dict.fromkeys(["half-plane", "half-plane 4"], ORBIT | {"y": 1, "x_t": 0.7}),
    **dict.fromkeys(["rod", "rod 4"], SWING),
}


def misfit_and_quantities(derived, points, pin_multiplier):
    """Fit h and every step's local unknowns to the points, which overdetermine them."""
    reach, size = derived.starting_points // 2, len(derived.coordinates)
    last = len(points) - 1 - reach
    equations = [ivs.shift(e, k) for k in range(reach, last + 1) for e in derived.equations[:size]]
    equations += [ivs.shift(e, k) for k in range(last + 1) for e in derived.equations[size:]]
    quantities = [ivs.shift(c, k) for k in (reach, last + 1) for c in derived.conserved.values()]
    known = {Symbol(name): value for name, value in derived.parameters.items()}
    for k, point in enumerate(points):
        known |= {Symbol(f"{n}[{k}]"): z for n, z in zip(derived.coordinates, point, strict=True)}
    if pin_multiplier:
        known[Symbol(f"λ[{reach - 1}]")] = 0
    unknown = [symbol for symbol in symbols_in(equations + quantities) if symbol not in known]
    function = numeric(equations + quantities, [*unknown, *known])
    values = np.array([0.1] * len(unknown) + list(known.values()))
    for _ in range(40 if unknown else 0):
        slopes = function.jacobian(values)[: len(equations), : len(unknown)]
        step = np.linalg.lstsq(slopes, function(values)[: len(equations)], rcond=1e-12)[0]
        values[: len(unknown)] -= step / max(1, np.abs(step).max() / 5)
        if np.abs(step).max() < 1e-11:
            break
    residuals, found = np.split(function(values), [len(equations)])
    return np.abs(residuals).max(), found.reshape(2, -1)


@pytest.mark.parametrize("name", STARTS)
def test_equations_vanish_and_quantities_agree(name):
    derived = scheme(name)
    start = derived.solve(initial=STARTS[name], h=0.1, steps=4).points[: derived.starting_points]
    # From points, the mesh multiplier starts at 0. The points alone do not tell it.
    solution = derived.solve(points=start, steps=2)
    pinned = "adaptive" not in name
    misfit, quantities = misfit_and_quantities(derived, solution.points, pinned)
    assert misfit < 1e-9
    stepped = [solution.conserved[each][-1] for each in derived.conserved]
    assert quantities == pytest.approx(np.array([stepped, stepped]), abs=1e-8)


def test_other_points_do_not_fit():
    points = scheme("pendulum").solve(initial={"t": 0, "q": 1, "q_t": 0}, h=0.1, steps=3).points
    assert misfit_and_quantities(scheme("pendulum"), points, True)[0] < 1e-9
    assert misfit_and_quantities(scheme("pendulum 8"), points, True)[0] > 1e-4
