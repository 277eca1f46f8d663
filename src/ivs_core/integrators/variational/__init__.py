"""The integrators of variational schemes."""

from __future__ import annotations

from collections.abc import Callable

from ivs_core.discrete.discretization import Discretization
from ivs_core.integrators.integrator import Definition
from ivs_core.integrators.variational.base import VariationalIntegrator
from ivs_core.integrators.variational.one_step import OneStep
from ivs_core.integrators.variational.wide_stencil import WideStencil


def variational_integrator(
    discretization: Discretization, define: Callable[[], Definition]
) -> VariationalIntegrator:
    lagrangian = discretization.rule.lagrangian
    has_velocities = lagrangian is not None and lagrangian.order == 1
    return (OneStep if has_velocities else WideStencil)(discretization, define)
