"""The Galerkin rule's action in SymPy, for reading. `stages.py` has the same terms as a graph."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from sympy import Add, Expr, Float, S, Symbol

from ivs_core.algebra.derivation import partial
from ivs_core.continuous.lagrangian import Lagrangian, is_forced, total_forces
from ivs_core.continuous.linear import is_linear, one_form
from ivs_core.discrete.actions.written import WrittenAction
from ivs_core.discrete.rules.galerkin.quadrature import gauss, spread_jumps
from ivs_core.discrete.rules.rule import Rule
from ivs_core.discrete.stencil import Vector, plus
from ivs_core.formulas.indexed import at_point, point_symbols


def write_stages(rule: Rule, action: WrittenAction) -> None:
    """V1_u is the rate of u at the first Gauss node."""
    assert rule.lagrangian is not None
    mesh, names = action.mesh, rule.jets.names
    origin, (edge,) = action.framing.origin, action.framing.edges
    quadrature, duration = gauss(rule.lanes), mesh.duration(action.h, edge[0])
    varied, count = mesh.varied(names), len(rule.jets.dependent)
    rates = [action.unknowns(f"V{i + 1}_", varied) for i in range(rule.lanes)]

    def advance(time: float, row: Sequence[float]) -> Vector:
        sums = [
            Add(*(Float(weight) * rate for weight, rate in zip(row, column, strict=True)))
            for column in zip(*rates, strict=True)
        ]
        return tuple(duration * part for part in [time, *sums][-len(names) :])

    others = list(action.framing.zeta)
    jumps = action.unknowns("J_", rule.jets.dependent if is_linear(rule.lagrangian) else ())
    if jumps:
        origin, edge, of_jumps = _between_jumps(rule.lagrangian, rule.lanes, jumps, action)
        others.append(of_jumps)
    stages, timing = [], []
    nodes = zip(quadrature.weights, quadrature.nodes, quadrature.to_nodes, rates, strict=True)
    for stage, (weight, node, row, rate) in enumerate(nodes, start=1):
        point = plus(origin, advance(node, row))
        density = mesh.density_at(names, point)
        velocity = tuple(part / density for part in rate[-count:])
        stages.append(weight * density * rule.lagrangian_at(point, velocity))
        timing += [part - density for part in rate[:-count]]
        if is_forced(rule.lagrangian):
            spread = spread_jumps(rule.lanes)[stage - 1] / (duration * density)
            velocity = plus(velocity, [spread * jump for jump in jumps]) if jumps else velocity
            jet, time = (*point, *velocity), duration * weight * density
            others.append(_virtual_work(rule.lagrangian, action, stage, jet, time))
    action.terms.append(duration * Add(*stages) + Add(*others))
    gaps = [a - b for a, b in zip(edge, advance(1, quadrature.weights), strict=True)]
    action.terms += map(Expr.__mul__, action.unknowns("P_", varied), mesh.varied(gaps))
    action.enforce("λ", timing)
    acting = zip(quadrature.lobatto[:-1], quadrature.to_lobatto, strict=False)
    points = [plus(origin, advance(*each)) for each in acting]
    action.enforce("Λ", [each for point in points for each in rule.constraints_at(point)])
    if not timing:
        action.add_mesh_constraint()


def _virtual_work(
    lagrangian: Lagrangian, action: WrittenAction, stage: int, jet: Vector, time: Expr
) -> Expr:
    """Q1_u is the impulse on u at the first node, where the forces act for so much time."""
    jets, forces = lagrangian.jets, total_forces(lagrangian)
    values = dict(zip(jets.symbols(1), jet, strict=True))
    of_x = -Add(*map(Expr.__mul__, forces, jets.derivatives(1)))
    impulses = action.unknowns(f"Q{stage}_", jets.names)
    for impulse, force in zip(impulses, [of_x, *forces], strict=True):
        action.define(impulse, time * force.xreplace(values))
    return Add(*map(Expr.__mul__, impulses, jet))


def _between_jumps(
    lagrangian: Lagrangian, stages: int, jumps: Sequence[Symbol], action: WrittenAction
) -> tuple[Vector, Vector, Expr]:
    """The curve's origin and edge, and the action of the jumps. J_u is the first jump in u."""
    jets, form, turn = lagrangian.jets, one_form(lagrangian), (-1) ** stages
    ends = point_symbols(jets.dependent, 1)
    for jump, end, momentum in zip(jumps, ends, form, strict=True):
        action.stated[jump] = functools.partial(_miss, end, at_point(momentum, jets.names, 1))
    origin, (edge,) = action.framing.origin, action.framing.edges
    of_jump = Add(*map(Expr.__mul__, form, jumps))
    first, last = (
        of_jump.xreplace(dict(zip(jets.coordinates, point, strict=True)))
        for point in (origin, plus(origin, edge))
    )
    shortened = plus(edge, [S.Zero, *(-(1 + turn) * jump for jump in jumps)])
    return plus(origin, [S.Zero, *jumps]), shortened, first + turn * last


def _miss(end: Symbol, wanted: Expr, lagrangian: Expr) -> Expr:
    return partial(lagrangian, end) - wanted
