"""How long a new process takes to its first answer."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import best, once

_SMALL = """
import ivs_core as ivs
L = ivs.Lagrangian("(x_t^2 + y_t^2)/2 - (x^2 + y^2)^2/4", "t", ["x", "y"])
start = {"t": 0, "x": 1, "y": 0, "x_t": 0, "y_t": 1}
ivs.derive(L, order=4).solve(initial=start, h=0.01, until=10)["x_t"]
"""
_CURVE = """
import ivs_core as ivs
L = ivs.Lagrangian("u_xx^2/(1 + u_x^2)^(5/2) + u_xx^4/(1 + u_x^2)^(11/2)", "x", ["u"])
start = {"x": 0, "u": 0, "u_x": 0, "u_xx": 1, "u_xxx": 0}
ivs.derive(L, ivs.get_group("se2"), order=16).solve(initial=start, h=0.1, length=10).tangents
"""
_FRAMED_CURVE = """
import ivs_core as ivs
L = ivs.Lagrangian("(u*u_xx/(1 + u_x^2) + 1)^2/(u*sqrt(1 + u_x^2))", "x", ["u"])
fields = [["1", "0"], ["x", "u"], ["x^2 - u^2", "2*x*u"]]
group = ivs.SymbolicAction.from_generators(["x", "u"], fields)
start = {"x": 0, "u": 1, "u_x": 0, "u_xx": 0.5, "u_xxx": 0}
ivs.derive(L, group, order=16).solve(initial=start, h=0.1, length=10).tangents
"""
_SEVEN_BODIES = """
import ivs_core as ivs
problem = ivs.get_problem("n-body", bodies=7, dimensions=2)
problem.solve(ivs.derive(problem.lagrangian, order=8), steps=1)
"""


def startup(_: Path) -> None:
    command = [sys.executable, "-m", "ivs_core"]
    with tempfile.TemporaryDirectory() as folder:

        def run(arguments: list[str], *, cached: bool = False, **variables: str) -> None:
            if not cached:
                shutil.rmtree(Path(folder, "cache"), ignore_errors=True)
            variables["IVS_CACHE_DIR"] = str(Path(folder, "cache"))
            subprocess.run(arguments, env=os.environ | variables, check=True, capture_output=True)

        # An installer may leave all of Python's own compiling to the first run.
        no_bytecode = {"PYTHONPYCACHEPREFIX": str(Path(folder, "bytecode"))}
        times = {
            "ivs run elastica, with no cache and no bytecode": once(
                lambda: run([*command, "run", "elastica"], cached=False, **no_bytecode)
            ),
            "ivs run elastica, with no cache": best(
                lambda: run([*command, "run", "elastica"]), 3, 9
            ),
            "a small Lagrangian never seen before": best(
                lambda: run([sys.executable, "-c", _SMALL]), 3, 9
            ),
            "the same again, from the cache": best(
                lambda: run([sys.executable, "-c", _SMALL], cached=True), 3, 9
            ),
            "a new curve Lagrangian under SE(2) at order 16": best(
                lambda: run([sys.executable, "-c", _CURVE]), 3, 9
            ),
            "the hyperbolic elastica at order 16, its group from generators": best(
                lambda: run([sys.executable, "-c", _FRAMED_CURVE]), 3, 9
            ),
            "seven bodies in a plane at order 8": best(
                lambda: run([sys.executable, "-c", _SEVEN_BODIES]), 3, 9
            ),
            "ivs --help": best(lambda: run([*command, "--help"])),
        }
    print("\nA new process, to its first answer")
    for name, (seconds, _result) in times.items():
        print(f"  {name}: {seconds:.2f} s")
