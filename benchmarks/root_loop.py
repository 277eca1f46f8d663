"""The elastica's step in ivs, against the same step solved by `scipy.optimize.root`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import sympy
from scipy.optimize import root

import ivs_core as ivs
from benchmarks.timing import once

_LOOP_STEPS, _NATIVE_STEPS = 496, 200_000


def _step_functions(problem: ivs.Problem, h: float) -> Any:
    """The residuals and their exact Jacobian, in (x[2], u[2], λ[0]), with shared subexpressions."""
    scheme: Any = problem.scheme()
    points = [sympy.Symbol(f"{name}[{j}]") for j in range(-2, 3) for name in "xu"]
    earlier, multiplier = sympy.symbols("λ[-1] λ[0]")
    values = {sympy.Symbol(name): value for name, value in problem.parameters.items()}
    length = (points[-2] - points[-4]) ** 2 + (points[-1] - points[-3]) ** 2 - h**2
    residuals = sympy.Matrix(
        [*(h**3 * each.subs(values) for each in scheme.equations[:2]), length / h]
    )
    unknowns = [*points[-2:], multiplier]
    arguments = [unknowns, [*points[:-2], earlier]]

    def on_floats(outputs: Any) -> Any:
        function = sympy.lambdify(arguments, outputs, "math", cse=True, dummify=True)
        return lambda guess, known: function(guess.tolist(), known)

    return on_floats(list(residuals)), on_floats(list(residuals.jacobian(unknowns)))


def root_loop(_: Path) -> None:
    problem = ivs.get_problem("elastica")
    scheme, start = problem.scheme(), problem.start()["points"]
    residuals, entries = _step_functions(problem, float(np.hypot(*(start[1] - start[0]))))

    def jacobian(guess: Any, known: Any) -> Any:
        return np.array(entries(guess, known)).reshape(3, 3)

    def loop() -> Any:
        points, multiplier = [*start], 0.0
        for _ in range(_LOOP_STEPS):
            known = [*np.ravel(points[-4:]).tolist(), multiplier]
            guess = [*(3 * points[-1] - 3 * points[-2] + points[-3]), multiplier]
            found = root(residuals, guess, (known,), jac=jacobian, tol=1e-13)
            points.append(found.x[:2])
            multiplier = float(found.x[2])
        return np.array(points)

    native = partial(scheme.solve, points=start, progress=False)
    gap = np.abs(loop() - native(steps=_LOOP_STEPS).points).max()
    # In turns, so that both see the same state of the machine.
    turns = [(once(loop)[0], once(partial(native, steps=_NATIVE_STEPS))[0]) for _ in range(25)]
    slow, fast = np.min(turns, axis=0) / (_LOOP_STEPS, _NATIVE_STEPS)
    print(
        f"\nElastica, a step: root loop {1e6 * slow:.1f} µs, ivs {1e6 * fast:.3f} µs with every "
        f"point kept: {slow / fast:.0f} times faster. Their points differ by {gap:.0e}."
    )
