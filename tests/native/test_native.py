"""Graphs, their machine code, and its cache."""

import os
import subprocess
import sys

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from llvmlite.binding import ffi

from ivs_core.errors import IVSError
from ivs_core.graph.derivatives import gradient
from ivs_core.graph.function import EPSILON, Function
from ivs_core.graph.nodes import Graph
from ivs_core.graph.numeric import numeric, vanishes
from ivs_core.graph.translate import translate
from ivs_core.native import jit
from kernels import Kernel

x, y = sympy.symbols("x y")
FUNCTIONS = (
    "exp log sin cos tan cot sec csc asin acos atan sinh cosh tanh coth sech csch asinh atanh erf"
)
FORMULAS = [
    *(getattr(sympy, name)(x * y) for name in FUNCTIONS.split()),
    *(
        (x + y) ** sympy.Rational(*ratio)
        for ratio in [(7, 1), (-3, 1), (1, 2), (-5, 4), (11, 8), (2, 3)]
    ),
    sympy.acosh(2 + x * y),
    sympy.atan2(x, -y),
    x**y,
    sympy.Piecewise((x * y, x < y), (x - y**2, True)),
]


@pytest.mark.parametrize("lanes", [1, 3])
def test_values_and_derivatives_agree_with_sympy(lanes):
    graph = Graph(lanes)
    inputs = [graph.input(wide=True), graph.input()]
    values = translate(graph, FORMULAS, dict(zip((x, y), inputs, strict=True)))
    outputs = [part for value in values for part in (value, *gradient(value.total(), inputs))]
    at = [*np.linspace(0.3, 0.9, lanes), 0.7]
    expected = []
    for formula in FORMULAS:
        table = [
            [float(f.subs({x: a, y: at[-1]})) for a in at[:-1]]
            for f in (formula, formula.diff(x), formula.diff(y))
        ]
        expected += [*table[0], *table[1], sum(table[2])]
    outputs = [node.widened() if k % 3 < 2 else node for k, node in enumerate(outputs)]
    assert Function(inputs, outputs)(at) == pytest.approx(expected, rel=1e-13)
    assert Kernel(inputs, outputs)(at) == pytest.approx(expected, rel=1e-13)


def test_one_row_gives_the_bits_of_many_even_outside_the_domain():
    function = numeric([*FORMULAS, x / y, sympy.sqrt(x), x**2, abs(x) - y], [x, y])
    numbers = [0.0, -0.0, 0.3, -1.7, 1e-320, 1e200, -np.inf, np.inf, np.nan]
    rows = np.array([[a, b] for a in numbers for b in numbers])
    singly, together = np.array([function(row) for row in rows]), function(rows)
    assert np.array_equal(singly, together, equal_nan=True)
    assert (np.signbit(singly) == np.signbit(together))[~np.isnan(singly)].all()


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.floats(-1e12, 1e12) | st.floats(-7, 7))
def test_our_sine_and_cosine_are_right_to_two_ulps(angle):
    graph = Graph()
    node = graph.input()
    values = Kernel([node], [node.apply("sin"), node.apply("cos")])([angle])
    with mpmath.workprec(150):
        for value, exact in zip(values, (mpmath.sin(angle), mpmath.cos(angle)), strict=True):
            assert abs(value - exact) <= 2 * np.spacing(abs(float(exact)))


def test_the_roundoff_bound_holds_and_is_not_slack():
    formula = (x + 1e8) ** 2 / y - 10**16 / y
    points = np.random.default_rng(1).uniform(1, 2, (200, 2))
    values, bounds = numeric([formula], [x, y]).with_bounds(points)
    errors = np.abs(values[:, 0] - points[:, 0] * (points[:, 0] + 2e8) / points[:, 1])
    assert 0.02 < (errors / (EPSILON * bounds[:, 0])).max() < 1


def test_vanishing_does_not_depend_on_scale():
    identity = sympy.sin(x) ** 2 + sympy.cos(x) ** 2 - 1
    assert vanishes(10**30 * identity) and not vanishes(identity / 10**30 + x / 10**40)


PROGRAM = """
import ivs_core as ivs
from ivs_core.native import jit
build = jit._compile
jit._compile = lambda code: (print("compiled"), build(code))[1]
L = ivs.Lagrangian("q_t^2/2 - q^2/2", "t", ["q"])
print(ivs.derive(L, [], order=8).solve(initial={"t": 0, "q": 1, "q_t": 0}, h=0.1, until=1)["q"][-1])
"""


def in_new_processes(cache, count=1):
    """Whether each of these processes, started at once, compiled. All must get the answer."""
    processes = [
        subprocess.Popen(
            [sys.executable, "-c", PROGRAM],
            env=os.environ | {"IVS_CACHE_DIR": str(cache), "PYTHONHASHSEED": "random"},
            stdout=subprocess.PIPE,
            text=True,
        )
        for _ in range(count)
    ]
    outputs = [process.communicate(timeout=120)[0].split() for process in processes]
    assert [float(words[-1]) for words in outputs] == pytest.approx([np.cos(1)] * count, abs=1e-14)
    return ["compiled" in words for words in outputs]


def test_the_cache_is_shared_reused_and_mended(tmp_path):
    assert any(in_new_processes(tmp_path, 2))
    _sampler, entry = sorted(tmp_path.iterdir(), key=lambda each: each.stat().st_size)
    assert in_new_processes(tmp_path) == [False]
    intact = entry.read_bytes()
    entry.write_bytes(intact[:500] + bytes(64) + intact[564:-9])
    assert in_new_processes(tmp_path) == [True]
    assert entry.read_bytes() == intact


def test_all_works_with_no_writable_folder(tmp_path):
    (tmp_path / "file").touch()
    assert in_new_processes(tmp_path / "file" / "cache") == [True]


def test_a_function_that_llvm_cannot_find_is_an_error_and_no_crash():
    code = (
        "declare double @no_such_function(double)\n"
        "define i64 @entry(ptr %w) {\n%y = call double @no_such_function(double 0.0)\n"
        "store double %y, ptr %w\nret i64 0\n}"
    )
    with pytest.raises(IVSError, match="calls no_such_function, which"):
        jit.load(code)


WITH_NO_EXECUTABLE_MEMORY = """
import ctypes, sys
import ivs_core as ivs
scheme = ivs.derive(ivs.Lagrangian("q_t^2/2 - q^2/2", "t", ["q"]))
PR_SET_MDWE, REFUSE_EXEC_GAIN = 65, 1
if ctypes.CDLL(None).prctl(*map(ctypes.c_ulong, (PR_SET_MDWE, REFUSE_EXEC_GAIN, 0, 0, 0))):
    sys.exit(77)
try:
    scheme.solve(initial={"t": 0, "q": 1, "q_t": 0}, h=0.1, until=1)
except ivs.IVSError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs prctl")
def test_memory_that_may_not_be_executable_is_an_error_and_no_crash():
    command = [sys.executable, "-c", WITH_NO_EXECUTABLE_MEMORY]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    if ended.returncode == 77:
        pytest.skip("this kernel has no such policy")
    assert ended.returncode == 0
    assert "may not make memory executable" in ended.stdout


def test_a_compilation_frees_its_passes(monkeypatch):
    freed, free = [], ffi.lib.LLVMPY_DisposeNewModulePassManger
    monkeypatch.setitem(
        ffi.lib._fntab, "LLVMPY_DisposeNewModulePassManger", lambda p: freed.append(free(p))
    )
    jit._compile("define i64 @entry(ptr %w) {\nret i64 0\n}")
    assert len(freed) == 1
