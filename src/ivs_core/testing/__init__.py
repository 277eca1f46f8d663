"""The conformance kit: the checks that ivs runs on its own plugins, for any group or problem."""

from ivs_core.testing.report import Outcome, conformance_tests, run_checks
from ivs_core.testing.strategies import elements, stencils

__all__ = ["Outcome", "conformance_tests", "elements", "run_checks", "stencils"]
