"""Whether new parameter values leave the mass matrix regular, at many starts at once."""

from __future__ import annotations

import numpy as np

from ivs_core.continuous.lagrangian import Lagrangian
from ivs_core.graph.function import Array, Function
from ivs_core.graph.nodes import ancestors
from ivs_core.graph.roots import solve_linearized
from ivs_core.integrators.starts.sifting import require_all
from ivs_core.integrators.variational.phase import PhaseJet


class Inertia:
    def __init__(self, lagrangian: Lagrangian) -> None:
        jet = PhaseJet(lagrangian)
        balance = [p + force for p, force in zip(jet.momenta, jet.reaction(), strict=True)]
        equations, unknowns = balance + jet.constraint_rates, jet.velocity + jet.multipliers
        used = set(ancestors(equations))
        self._is_inertial = np.array([each in used for each in jet.parameters], bool)
        self._defaults = np.array([*lagrangian.parameters.values()])
        self._equations = Function(jet.inputs + jet.multipliers, equations, unknowns)
        self._constraint_count = len(jet.multipliers)

    def require_regular(self, jets: Array, parameters: Array) -> None:
        is_regular = (parameters == self._defaults)[:, self._is_inertial].all(axis=1)
        if len(changed := np.flatnonzero(~is_regular)):
            multipliers = np.zeros((len(changed), self._constraint_count))
            rows = np.hstack([jets[changed], parameters[changed], multipliers])
            right = np.ones((len(rows), len(self._equations.unknowns)))
            solutions, _ = solve_linearized(self._equations, rows, right)
            is_regular[changed] = np.isfinite(solutions).all(axis=1)
            require_all(is_regular)
