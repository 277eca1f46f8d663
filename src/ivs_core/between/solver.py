"""From the keywords of `solve_between` to a `Solution`."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any

from sympy import Expr

from ivs_core.between.collocated import collocated
from ivs_core.between.ends import held_integrands
from ivs_core.between.finding import Finding
from ivs_core.between.model import Model
from ivs_core.between.result import solution_of
from ivs_core.between.statement import Reader, Statement
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.discretizers.stencils import Request
from ivs_core.errors import InputError, warn
from ivs_core.first_use import BUILDING
from ivs_core.runs.solution import Solution

_MOST_VARIABLES = 500  # Each step is a dense block of the Jacobian.


class Solver:
    """That of one scheme. It keeps what it has compiled."""

    def __init__(self, request: Request, discretization: Discretization) -> None:
        if (count := len(discretization.jets.dependent)) > _MOST_VARIABLES:
            raise InputError(
                f"`solve_between` takes {_MOST_VARIABLES} dependent variables at most, and there "
                f"are {count:,}. Take a coarser model, or run from one end with `solve`."
            )
        self.scheme = collocated(request, discretization)
        self.reader = Reader(self.scheme.lagrangian)
        self._models: dict[tuple[tuple[str, ...], tuple[tuple[str, Expr], ...]], Model] = {}

    def model(self, statement: Statement) -> Model:
        held = held_integrands(statement, self.reader.jets, self.scheme.length)
        key = tuple(statement.parameters), tuple(held.items())
        with BUILDING:
            if key not in self._models:
                self._models[key] = Model(self.scheme, key[0], held)
            return self._models[key]

    def solve(self, given: Mapping[str, Any]) -> Solution:
        started, statement = time.perf_counter(), self.reader.statement(given)
        model = self.model(statement)
        found = Finding(model, statement, given["guess"]).found()
        solution = solution_of(model, statement, found, started)
        for message in solution.warnings:
            warn(message)
        return solution
