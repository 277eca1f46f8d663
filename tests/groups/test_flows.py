import pickle

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp
from sympy import cos, cosh, exp, sin, sinh

import ivs_core as ivs
from ivs_core.graph.numeric import numeric
from ivs_core.groups.from_generators import action_from_generators
from ivs_core.groups.infinitesimal import generators_of

t, x, y = POINT = sympy.symbols("t x y")


def build(*fields):
    return action_from_generators(["t", "x", "y"], {f"v{k}": v for k, v in enumerate(fields, 1)})


@pytest.mark.parametrize(
    "field",
    [
        (-1, 0, 0),
        (0, t, t**2),
        (0, cos(t), 0),
        (1, t, x),
        (0, -y, x),
        (1, 2 - 3 * y, 3 * x),
        (0, x - 2 * y, 2 * x + y),
        (0, x + y, y),
        (t**2, t * x, 0),
        (t**2, 2 * t * x, 3 * t * y),
        (0, x**2 - y**2, 2 * x * y),
        (t**2 - x**2 - y**2, 2 * t * x, 2 * t * y),
        (1 + t**2, t * x, 0),
        (0, (x**2 - y**2 + 1) / 2, x * y),
        ((5 + 3 * cos(t)) / 2, -3 * x * sin(t) / 4, 0),
        (1 + cos(2 * t), -x * sin(2 * t), 0),
        (cosh(2 * t), x * sinh(2 * t), 0),
        (0, -cos(x) * cos(y) / sin(y), -sin(x)),
        (0, -sin(x) / y, cos(x)),
        (exp(t), exp(t) * x, 0),
        (t**3, 0, 0),
        (1, t * x, sin(t)),
        (1, x**2, x),
    ],
    ids=str,
)
def test_a_flow_follows_its_field(field):
    group, rate = build(field), numeric(sympy.Tuple(*field), POINT)
    for start in [(0.4, 0.7, 1.1), (-0.9, -0.3, 0.5)]:
        truth = solve_ivp(lambda _, z: rate(z), (0, 0.2), start, rtol=1e-11, atol=1e-13).y[:, -1]
        assert np.array(group.act([0.2], start), float) == pytest.approx(truth, abs=1e-9)


def test_a_scaling_is_rational_in_its_factor():
    group, k = build((t, x / 2, 0)), sympy.Symbol("k")
    assert group.parameters == {"a1": 1.0}
    assert group.act([k], POINT) == (k**2 * t, k * x, y)


def test_translations_act_last_and_the_generators_keep_their_names():
    fields = [(-1, 0, 0), (0, 1, 0), (0, x, y), (0, x**2 - y**2, 2 * x * y)]
    group = pickle.loads(pickle.dumps(build(*fields)))  # noqa: S301
    a, b, k, angle, z = 0.3, 0.5, 1.7, 2.9, 0.4 + 0.8j
    new_t, new_x, new_y = map(float, group.act([a, b, k, angle], [1, z.real, z.imag]))
    # The last field becomes the turn about i.
    c, s = np.cos(angle / 2), np.sin(angle / 2)
    assert new_t == 1 - a
    assert new_x + 1j * new_y == pytest.approx(k * (c * z + s) / (c - s * z) + b)
    assert generators_of(group, POINT) == dict(zip(["v1", "v2", "v3", "v4"], fields, strict=True))


def test_parameters_avoid_the_coordinates_names():
    assert list(action_from_generators(["t", "a1"], {"shift": (0, 1)}).parameters) == ["a2"]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ([], "at least one"),
        ([(0, 0, 0)], "'v1' is zero"),
        ([(1, 0, 0), (0, x, 0), (2, 3 * x, 0)], "'v3' is zero or a constant combination"),
        ([(1, 0, 0), (t**2, t * x, 0)], r"bracket of 'v1' and 'v2' is \(2\*t\)∂t \+ \(x\)∂x"),
        ([(0, y, -sin(x))], "No closed form .* 'v1'"),
        ([(0, 1)], "2 components for 3"),
        ([(0, sympy.Symbol("k"), 1)], "holds k"),
        ([("1", 0, 0)], "numbers or SymPy"),
    ],
)
def test_refusals(fields, message):
    with pytest.raises(ivs.InputError, match=message):
        build(*fields)
