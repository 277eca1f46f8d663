"""The double pendulum. Both angles are measured from the downward vertical."""

from __future__ import annotations

import math

import ivs_core as ivs
from ivs_mechanics.common import require_positive, run_from, schemes


def lagrangian(
    g: float = 9.81, m1: float = 1.0, m2: float = 1.0, l1: float = 1.0, l2: float = 1.0
) -> ivs.Lagrangian:
    return ivs.Lagrangian(
        "(m1 + m2)*l1^2*q1_t^2/2 + m2*l2^2*q2_t^2/2 + m2*l1*l2*q1_t*q2_t*cos(q1 - q2)"
        " + (m1 + m2)*g*l1*cos(q1) + m2*g*l2*cos(q2)",
        independent="t",
        dependent=["q1", "q2"],
        parameters={"g": g, "m1": m1, "m2": m2, "l1": l1, "l2": l2},
    )


def problem(
    angle1: float = 1.0,
    angle2: float = 0.5,
    g: float = 9.81,
    m1: float = 1.0,
    m2: float = 1.0,
    l1: float = 1.0,
    l2: float = 1.0,
) -> ivs.Problem:
    """Released from rest. There is no closed form."""
    require_positive(g=g, m1=m1, m2=m2, l1=l1, l2=l2)
    model = lagrangian(g, m1, m2, l1, l2)
    # The small swings' squared frequencies add up to this one's square, which so bounds both.
    fastest = math.sqrt(g * (1 + m2 / m1) * (1 / l1 + 1 / l2))
    initial = {"q1": angle1, "q2": angle2, "q1_t": 0.0, "q2_t": 0.0}
    return ivs.Problem(
        name="double-pendulum",
        description="A double pendulum, released from rest",
        parameters={"angle1": angle1, "angle2": angle2, **model.parameters},
        lagrangian=model,
        group=None,
        schemes=schemes(model),
        start=run_from(initial, 0.1 / fastest, 100 / fastest),
    )
