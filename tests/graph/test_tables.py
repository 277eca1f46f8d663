"""Measured functions against the SciPy objects that they come from."""

import copy
import json

import numpy as np
import pytest
import sympy
from scipy import interpolate as si
from scipy.integrate import solve_ivp

import ivs_core as ivs
from ivs_core.formulas.formula import read_formula, write_formula
from ivs_core.formulas.measured import read_functions
from ivs_core.formulas.printing import latex
from ivs_core.graph.derivatives import gradient
from ivs_core.graph.function import Function
from ivs_core.graph.nodes import Graph
from ivs_core.graph.numeric import vanishes
from ivs_core.graph.switches import generic, switches_in
from ivs_core.graph.translate import translate
from ivs_core.native import jit
from ivs_core.native.lowering import with_kernels
from ivs_core.storage.definition.trees import packed, unpacked

XS = np.array([-1, 0, 0.5, 1.75, 2, 3, 4.5])
YS = np.cos(XS) + 2
CUBIC = si.CubicSpline(XS, YS)
x, t = sympy.symbols("x t")


def table_of(given):
    return read_functions({"k": given})["k"]


@pytest.mark.parametrize(
    ("spline", "smoothness"),
    [
        (CUBIC, 2),
        (si.PchipInterpolator(XS, YS), 1),
        (si.Akima1DInterpolator(XS, YS), 1),
        (si.PPoly(CUBIC.c, XS[::-1]), -1),
        (si.PPoly.from_spline(si.splrep(XS, YS)), 2),
        (si.BPoly.from_power_basis(CUBIC), 2),
        (si.make_interp_spline(XS, YS, k=5), 4),
        (si.UnivariateSpline(XS, YS, k=2, s=0), 1),
        (si.interp1d(XS, YS), 0),
        (si.interp1d(XS, YS, "cubic"), 2),
        *((si.interp1d(XS, YS, kind), -1) for kind in ("previous", "next", "nearest", "zero")),
        (si.CubicSpline(XS, XS**3), 1000),
    ],
)
def test_splines_keep_their_values(spline, smoothness):
    table, places = table_of(spline), np.random.default_rng(0).uniform(-1, 4.5, 50)
    assert np.allclose(table(places), spline(places), rtol=1e-12, atol=1e-13)
    assert table.smoothness == smoothness and tuple(table.knots[[0, -1]]) == (-1, 4.5)


def test_points_mean_the_cubic_spline():
    forms = [(XS, YS), [list(XS), list(YS)], np.column_stack([XS, YS]), (XS[::-1], YS[::-1])]
    assert {table_of(each) for each in forms} == {table_of(CUBIC)}
    assert table_of(((0, 1), (2, 4))) == table_of([[0, 2], [1, 4]])


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (np.cos, "CubicSpline"),
        (([0, 1, 1], [1, 2, 3]), "1.0 is repeated"),
        (([0, 2, 1], [1, 2, 3]), "out of order"),
        (([0, 1, 2], [1, np.nan, 3]), "not finite"),
        (([0, 1, 2], [1, 2]), "a y for each x"),
        (([0, 1, 2], [1j, 2, 3]), "real numbers"),
        (si.CubicSpline(XS, np.column_stack([YS, YS])), "vectors"),
        ("data.csv", "real numbers"),
        (3.0, "shape"),
    ],
)
def test_refusals(given, cause):
    with pytest.raises(ivs.InputError, match=cause):
        table_of(given)


def test_text_sympy_storage_and_copies_agree():
    text = "x_t^2/2 - k(t)*k''(x) + k'(2*x)^2 + sin(1)"
    typed = ivs.Lagrangian(text, "t", "x", functions={"k": CUBIC, "sin": (XS, XS**2)})
    k, sin, q = sympy.Function("k"), sympy.Function("sin"), sympy.Function("x")(t)
    built = q.diff(t) ** 2 / 2 - k(t) * k(q).diff(q, 2) + k(2 * q).diff(q) ** 2 / 4 + sin(1)
    assert typed == ivs.Lagrangian(built, t, q, functions={k(t): CUBIC, sin: (XS, XS**2)})
    formula = typed.expression
    assert typed == ivs.Lagrangian(formula, t, x) == copy.deepcopy(typed)
    assert typed == ivs.Lagrangian(write_formula(formula), t, x, functions=typed.functions)
    assert typed != ivs.Lagrangian(formula, t, x, functions={"k": (XS, 2 * YS)})
    assert r"k''{\left(x \right)}" in latex(formula)
    stored = json.loads(json.dumps(packed({"it": formula})))
    assert unpacked(stored) == {"it": formula}
    stored["measured"][0][1] = stored["measured"][0][1][32:]
    with pytest.raises(ValueError):
        unpacked(stored)
    with pytest.raises(ivs.InputError, match="declared twice"):
        ivs.Lagrangian(formula, t, x, {"k": 1})


@pytest.mark.parametrize("side", [None, -1, 2, 6, np.nan])
def test_machine_code_and_numpy_agree_with_scipy(side):
    formula = read_formula("k(x)", ["x"], functions={"k": table_of(CUBIC)})
    (switch,), graph = switches_in([formula]), Graph(7)
    inputs = [graph.input(wide=True), graph.input()]
    held = {} if side is None else {switch.side: inputs[1]}
    (value,) = translate(graph, [formula], {x: inputs[0], **held})
    lies = switch.side_of(inputs[0])
    outputs = [value, *gradient(value.total(), inputs[:1]), lies, *switch.bounds(lies)]
    places = np.array([-2, -1, 0.5, 1.9, 4.5, 5, np.nan])
    memory = np.concatenate([places, [side or 0], np.zeros(35)])
    code = "define i64 @run(ptr %w) {\ncall void @kernel(ptr %w)\nret i64 0\n}"
    stores = [(8 + 7 * k, node) for k, node in enumerate(outputs)]
    library = jit.load(
        with_kernels(code, {"kernel": stores}, dict(zip(inputs, (0, 7), strict=True)))
    )
    library.function("run")(memory.ctypes.data)
    piece = int(np.clip(np.nan_to_num(side or 0), 0, 5))
    truth = CUBIC if side is None else si.PPoly(CUBIC.c[:, [piece]], XS[piece : piece + 2])
    lower, upper = [-1e300, -1, 0.5, 1.75, 3, 4.5, -1], [-1, 0, 1.75, 2, 4.5, 1e300, 0]
    expected = np.ravel([truth(places), truth(places, 1), [-1, 0, 2, 3, 5, 6, 0], lower, upper])
    for found in (memory[8:], Function(inputs, outputs)(memory[:8])):
        assert np.allclose(found, expected, rtol=1e-13, equal_nan=True)


def test_a_table_is_no_particular_function():
    functions = {"k": si.interp1d(XS, YS), "g": CUBIC}
    central = ivs.Lagrangian(
        "x_t^2/2 + y_t^2/2 - g(2)*k(sqrt(x^2 + y^2))", "t", ["x", "y"], functions=functions
    )
    assert len(central.symmetries()) == 2
    assert len(ivs.Lagrangian("x_t^2/2 - k(x)", "t", "x", functions=functions).symmetries()) == 1
    k, g = (central.functions[name].of(x) for name in "kg")
    assert vanishes(generic(k.diff(x, 3)) - generic(k).diff(x, 3))
    assert not vanishes(generic(k - g)) and not vanishes(generic(k.diff(x, 2)))


def test_a_run_follows_the_spline():
    spring = ivs.Lagrangian("x_t^2/2 - k(t)*x^2/2", "t", "x", functions={"k": CUBIC})
    run = ivs.derive(spring, order=4).solve(initial={"t": 0, "x": 1, "x_t": 0}, h=0.01, until=4)
    true = solve_ivp(lambda t, y: [y[1], -CUBIC(t) * y[0]], (0, 4), [1, 0], rtol=1e-11, atol=1e-11)
    assert run["x"][-1] == pytest.approx(true.y[0, -1], abs=1e-7)
