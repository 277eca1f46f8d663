"""The integrators of variational schemes."""

from __future__ import annotations

from collections.abc import Callable

from ivs_core.continuous.linear import is_linear
from ivs_core.discrete.discretization import Discretization
from ivs_core.discrete.rules.collocation.rule import Collocation
from ivs_core.integrators.derived import Derived
from ivs_core.integrators.integrator import Definition
from ivs_core.integrators.jets.framed import FramedCollocation
from ivs_core.integrators.jets.plain import PlainCollocation
from ivs_core.integrators.variational.linear import LinearOneStep
from ivs_core.integrators.variational.one_step import OneStep
from ivs_core.integrators.variational.wide_stencil import WideStencil


def variational_integrator(
    discretization: Discretization, define: Callable[[], Definition]
) -> Derived:
    if isinstance(discretization.rule, Collocation):
        kind = PlainCollocation if discretization.framing.frame is None else FramedCollocation
        return kind(discretization, define)
    lagrangian = discretization.rule.lagrangian
    if lagrangian is not None and is_linear(lagrangian):
        return LinearOneStep(discretization, define)
    has_velocities = lagrangian is not None and lagrangian.order == 1
    return (OneStep if has_velocities else WideStencil)(discretization, define)
