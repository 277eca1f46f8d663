"""SymPy's own equations of motion, solved by SciPy, are the reference."""

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp
from sympy.physics import mechanics
from sympy.physics.mechanics import LagrangesMethod, Point, ReferenceFrame, dynamicsymbols

import ivs_core as ivs

t = dynamicsymbols._t
x, y, theta, push = dynamicsymbols(r"x y \theta F")
m, g, c, length = sympy.symbols(r"m_{1} g c \ell")
VALUES = {m: 0.5, g: 9.81, c: 0.3, length: 1.0}
N, ORIGIN = ReferenceFrame("N"), Point("O")
ORIGIN.set_vel(N, 0)
FREE = x.diff(t) ** 2 / 2


def test_dry_friction_along_a_line_becomes_a_kink():
    block = ORIGIN.locatenew("B", length * x * N.x)
    block.set_vel(N, length * x.diff(t) * N.x)
    friction = [(block, -c * block.vel(N).normalize())]
    method = LagrangesMethod(FREE, [x], forcelist=friction, frame=N)
    scheme = ivs.derive(ivs.from_lagranges_method(method, VALUES), [])
    stop = ivs.Event(x.diff(t), terminal=True)
    run = scheme.solve(initial={x: 0, x.diff(t): 1}, h=0.4, until=9, events=stop)
    assert run[x][-1] == pytest.approx(1 / 0.6, abs=1e-12)


def agrees_with_sympy(method, start):
    before = dict(vars(method))
    lagrangian = ivs.from_lagranges_method(method, VALUES)
    assert vars(method) == before
    method.form_lagranges_equations()
    assert ivs.from_lagranges_method(method, VALUES) == lagrangian
    state, system = [*method.q, *method.u], (method.mass_matrix_full, method.forcing_full)
    parts = sympy.lambdify([t, state], [each.subs(VALUES) for each in system])

    def rates(time, values):
        return np.linalg.solve(*parts(time, values))[: len(state), 0]

    truth = solve_ivp(rates, (0, 2), start, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    initial = dict(zip(state, start, strict=True))
    run = ivs.derive(lagrangian, [], order=8).solve(initial=initial, h=0.02, until=2)
    np.testing.assert_allclose(run.points[-1, 1:], truth[:2], atol=1e-8)


def test_a_damped_and_driven_cart_with_a_pole():
    pole, cart = N.orientnew("A", "Axis", (theta, N.z)), ORIGIN.locatenew("C", x * N.x)
    cart.set_vel(N, x.diff(t) * N.x)
    bob = mechanics.Particle("bob", cart.locatenew("P", -length * pole.y), m)
    bob.potential_energy = -m * g * length * sympy.cos(theta)
    loads = [
        (cart, sympy.cos(2 * t) * N.x),
        mechanics.Force(bob.point, -c * bob.point.vel(N)),
        mechanics.Torque(pole, (sympy.sin(t) - c * theta.diff(t)) * N.z),
    ]
    lagrangian = mechanics.Lagrangian(N, bob, mechanics.Particle("cart", cart, 2))
    agrees_with_sympy(LagrangesMethod(lagrangian, [x, theta], loads, frame=N), [0, 1, 0.2, 0])


def test_a_cartesian_pendulum_with_drag():
    bob = ORIGIN.locatenew("P", x * N.x + y * N.y)
    lagrangian = m * bob.vel(N).dot(bob.vel(N)) / 2 - m * g * y
    rod, drag = [x**2 + y**2 - length**2], [(bob, -c * bob.vel(N))]
    method = LagrangesMethod(lagrangian, [x, y], drag, frame=N, hol_coneqs=rod)
    agrees_with_sympy(method, [0.6, -0.8, 0.4, 0.3])


def test_an_input_is_a_constant_or_is_measured():
    loads = [(ORIGIN.locatenew("P", x * N.x), (push + push.diff(t)) * N.x)]
    lagrangian = ivs.from_lagranges_method(LagrangesMethod(FREE, [x], loads, frame=N), {push: 2})
    assert lagrangian == ivs.Lagrangian("x_t^2/2", "t", "x", {"F": 2}, forces={"x": "F"})
    data = ([0, 1, 2], [0, 1, 4])
    method = LagrangesMethod(FREE, [x], loads, frame=N)
    assert ivs.from_lagranges_method(method, functions={push: data}) == ivs.Lagrangian(
        "x_t^2/2", "t", "x", forces={"x": "F(t) + F'(t)"}, functions={"F": data}
    )


def test_refusals():
    sliding = Point("S")
    sliding.set_vel(N, dynamicsymbols("u") * N.x)
    twins = sympy.Dummy("k") * x + sympy.Dummy("k") * x**2
    for method, message in [
        (FREE, "Expected a sympy"),
        (LagrangesMethod(FREE, [x, y], nonhol_coneqs=[x.diff(t) - y]), "on velocities"),
        (LagrangesMethod(m * FREE - g * x + push * x, [x]), r"g, m_\{1\} in .* F\(t\)"),
        (LagrangesMethod(FREE, [x], [(sliding, N.x)], frame=N), r"u\(t\).* For a speed"),
        (LagrangesMethod(FREE, [x], [(ORIGIN, N.x)]), "no inertial frame"),
        (LagrangesMethod(FREE, [x], [(Point("Q"), N.x)], frame=N), "Q, whose velocity"),
        (LagrangesMethod(FREE, [x], [(x, 1)], frame=N), "Entry 1"),
        (LagrangesMethod(FREE + twins, [x]), "two different symbols"),
        (LagrangesMethod(FREE + sympy.Symbol("x"), [x]), "two different symbols"),
    ]:
        with pytest.raises(ivs.InputError, match=message):
            ivs.from_lagranges_method(method)
    with pytest.raises(ivs.InputError, match="from_lagranges_method"):
        ivs.Lagrangian(LagrangesMethod(FREE, [x]), t, [x])
