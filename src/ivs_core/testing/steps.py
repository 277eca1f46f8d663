"""The checks that compare runs step by step must be able to set the steps."""

from __future__ import annotations

from ivs_core.schemes.problem import chooses_steps
from ivs_core.schemes.scheme import Scheme
from ivs_core.testing.falsify import NotApplicable


def require_given_steps(scheme: Scheme) -> None:
    if chooses_steps(scheme):
        raise NotApplicable(
            'this check must set the steps, which the mesh "auto" chooses by itself; to have it '
            'run, check a scheme with mesh="uniform" too'
        )
