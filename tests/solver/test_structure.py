"""Steps that use their structure: sweeps with multipliers, bands, and bundles."""

import functools
import itertools

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import ivs_core as ivs
from ivs_core.schemes.stepped import integrator_of
from ivs_core.solver.compiling import source
from reference import by_scipy, error_against, mechanical


def start_of(names, positions, velocities):
    keys = [*names, *(f"{name}_t" for name in names)]
    return {"t": 0} | dict(zip(keys, [*positions, *velocities], strict=True))


def by_dop853(forces, initial, end):
    def rates(_, state):
        positions, velocities = state.reshape(2, -1)
        return np.append(velocities, forces(positions, velocities))

    start = [*initial.values()][1:]
    return solve_ivp(rates, (0, end), start, "DOP853", rtol=1e-13, atol=1e-14).y[
        : len(start) // 2, -1
    ]


def steps_of(scheme, initial, h, count):
    """The stepper's memory after each step."""
    integrator = integrator_of(scheme)
    jet = np.array([initial[name] for name in integrator.jet_names if name in initial], float)
    space = integrator.start_from_jet(integrator.whole_jet(jet, np.empty(0)), h, np.empty(0)).space
    space["next_row_in"] = 2 * count
    for space["last_step"] in range(1, count + 1):
        integrator.stepper.advance_fully(space)
        yield space


def share_swept(scheme, initial, h):
    """Of the steps, the part that needed no factors of the Jacobian."""
    return np.mean([space["swept"] for space in steps_of(scheme, initial, h, 60)])


def test_long_steps_on_a_sphere_follow_a_tilted_great_circle():
    scheme = ivs.derive(mechanical("2*(x_t^2 + y_t^2)/(1 + x^2 + y^2)^2", "x y"), order=16)
    initial = start_of("xy", [1, 0], [0, 0.6]) | {"x_t": 0.8}
    run = scheme.solve(initial=initial, h=1, until=300)
    t = run["t"]
    exact = np.array([np.cos(t), 0.6 * np.sin(t)]) / (1 - 0.8 * np.sin(t))
    assert run.points[:, 1:] == pytest.approx(exact.T, abs=1e-10)
    assert share_swept(scheme, initial, 1) > 0.9


def test_a_bead_on_a_moving_ellipse_with_a_full_mass_matrix():
    text, wire = "x_t^2 + x_t*y_t*cos(x)/2 + y_t^2/2 - y", "(x - t^2/20)^2/4 + y^2 - 1"
    lagrangian, initial = (
        mechanical(text, "x y", constraints=[wire]),
        start_of("xy", [2, 0], [0, 0]),
    )
    scheme = ivs.derive(lagrangian, order=12)
    run = scheme.solve(initial=initial, h=0.1, until=4)
    assert error_against(by_scipy(lagrangian, initial, 4), run) < 1e-10
    assert share_swept(scheme, initial, 0.1) > 0.9


@pytest.mark.parametrize("order", [6, 8])
def test_a_lagrangian_with_no_inertia_is_swept(order):
    scheme = ivs.derive(
        mechanical("log(y)/x*x_t - (x + y - log(x) - 2*log(y))", "x y"), order=order
    )
    initial = {"t": 0, "x": 1, "y": 1}
    run = scheme.solve(initial=initial, h=0.05, until=10)
    assert run.points[-1, 1:] == pytest.approx([0.5305920131, 1.1995663802], abs=1e-9)
    assert share_swept(scheme, initial, 0.05) > 0.9


def test_a_chain_of_rods_moves_as_it_does_in_angles():
    count, angles = 12, np.linspace(0.2, 0.6, 12)
    names = [f"{axis}{i}" for axis in "xy" for i in range(count)]
    text = " + ".join(f"(x{i}_t^2 + y{i}_t^2)/2 - y{i}" for i in range(count))
    rods = [f"(x{i} - x{i - 1})^2 + (y{i} - y{i - 1})^2 - 1" for i in range(1, count)]
    lagrangian = mechanical(text, " ".join(names), constraints=["x0^2 + y0^2 - 1", *rods])
    below = count - np.maximum.outer(range(count), range(count))

    def accelerations(a, rates):
        between = np.subtract.outer(a, a)
        pulls = below * np.sin(between) @ rates**2 + below.diagonal() * np.sin(a)
        return np.linalg.solve(below * np.cos(between), -pulls)

    def places(a):
        return np.append(np.sin(a).cumsum(), -np.cos(a).cumsum())

    scheme, initial = ivs.derive(lagrangian, [], order=8), start_of(names, places(angles), [0] * 24)
    truth = by_dop853(accelerations, start_of(names[:count], angles, 0 * angles), 3)
    run = scheme.solve(initial=initial, h=0.025, until=3)
    assert run.points[-1, 1:] == pytest.approx(places(truth), abs=1e-10)
    assert share_swept(scheme, initial, 0.025) > 0.9


RING = [f"q{k}" for k in np.random.default_rng(0).permutation(60)]
STIFF = " + ".join(f"{q}_t^2/2 - 5000*({q} - {RING[k - 1]})^2" for k, q in enumerate(RING))
WAVE = np.cos(2 * np.pi * np.arange(60) / 60)


@functools.cache
def stiff_ring():
    """Its names say nothing of its order, and its quickest mode turns by 20 in a step of 0.1."""
    names = sorted(RING)
    initial = start_of(RING, WAVE, 0 * WAVE)
    return ivs.derive(mechanical(STIFF, " ".join(names)), [], order=8), initial


def test_a_stiff_ring_is_solved_in_a_narrow_band(tmp_path):
    scheme, initial = stiff_ring()
    run = scheme.solve(initial=initial, h=0.1, steps=30)
    z = 0.1j * 200 * np.sin(np.pi / 60)
    turn = 2 * np.angle(1 + z / 2 + 3 * z**2 / 28 + z**3 / 84 + z**4 / 1680)  # Gauss's own
    assert [run[q][-1] for q in RING] == pytest.approx(WAVE * np.cos(30 * turn), abs=1e-11)
    matrix = integrator_of(scheme).stepper.fields["matrix"].slots
    assert matrix.stop - matrix.start < 240 * 36
    scheme.solve(initial=initial, h=0.1, steps=12).save(tmp_path / "run.npz")
    resumed = scheme.resume(ivs.load(tmp_path / "run.npz"), steps=18)
    assert resumed.points.tobytes() == run.points.tobytes()


def test_with_no_room_for_a_matrix_short_steps_still_work(monkeypatch):
    monkeypatch.setattr(source, "_LARGEST_MATRIX", 1000)
    scheme, initial = stiff_ring.__wrapped__()
    run = scheme.solve(initial=initial, h=0.002, until=0.5)
    assert [run[q][-1] for q in RING] == pytest.approx(WAVE * np.cos(100 * np.sin(np.pi / 60)))
    with pytest.raises(ivs.StepError, match="too long to be solved in a system with so many"):
        scheme.solve(initial=initial, h=0.1, steps=30)


def test_a_plucked_ring_is_swept_although_most_of_it_barely_moves():
    scheme, _ = stiff_ring()
    initial, modes = start_of(RING, np.eye(60)[0], 0 * WAVE), np.arange(60)
    run = scheme.solve(initial=initial, h=2e-4, until=0.05)
    exact = np.fft.ifft(np.cos(10 * np.sin(np.pi * modes / 60))).real
    assert [run[q][-1] for q in RING] == pytest.approx(exact, abs=1e-14)
    assert share_swept(scheme, initial, 2e-4) == 1


def test_a_tiny_coordinate_beside_a_chain_keeps_its_digits():
    names = RING[:16]
    terms = [f"{b}_t^2/2 - ({b} - {names[k - 1]})^2/2e4" for k, b in enumerate(names)]
    lagrangian = mechanical(" + ".join([*terms, "z_t^2/2 - 9*z^2/2"]), " ".join([*names, "z"]))
    initial = start_of([*names, "z"], [*WAVE[:16], 1e-30], [*WAVE[:16], 0])
    run = ivs.derive(lagrangian, [], order=12).solve(initial=initial, h=0.1, until=20)
    assert run["z"] * 1e30 == pytest.approx(np.cos(3 * run["t"]), abs=1e-13)


@functools.cache
def cluster():
    random, count = np.random.default_rng(1), 24
    masses = [sympy.Rational(int(m), 100) for m in random.integers(2, 9, count)]
    names = [f"{axis}{i}" for i in range(count) for axis in "xyz"]
    terms = [f"{masses[int(name[1:])]}*{name}_t^2/2" for name in names]
    for i, j in itertools.combinations(range(count), 2):
        distance = " + ".join(f"({axis}{i} - {axis}{j})^2" for axis in "xyz")
        terms.append(f"{masses[i] * masses[j]}/sqrt({distance})")
    initial = start_of(names, random.normal(size=72), random.normal(size=72) / 3)
    return mechanical(" + ".join(terms), " ".join(names)), initial, np.array(masses, float)


def test_a_cluster_of_bodies_in_one_call():
    lagrangian, initial, masses = cluster()

    def gravity(positions, _):
        offsets = positions.reshape(1, -1, 3) - positions.reshape(-1, 1, 3)
        pulls = masses * ((offsets**2).sum(axis=2) + np.eye(len(masses))) ** -1.5
        return (pulls[..., None] * offsets).sum(axis=1)

    run = ivs.solve(lagrangian, initial=initial, until=3)
    assert run.points[-1, 1:] == pytest.approx(by_dop853(gravity, initial, 3), abs=1e-10)
    assert np.ptp(run.conserved["angular momentum z"]) < 1e-15


def test_the_screen_sees_two_of_the_bodies_pass_close_by():
    lagrangian, initial, _ = cluster()
    near = {f"{axis}17": initial[f"{axis}5"] + 1e-3 for axis in "yz"} | {"x17": initial["x5"] + 0.3}
    near |= {f"{axis}17_t": initial[f"{axis}5_t"] - 40 * (axis == "x") for axis in "xyz"}
    scheme = ivs.derive(lagrangian, [], order=6)
    calm, close = (next(steps_of(scheme, start, 0.02, 1)) for start in (initial, initial | near))
    assert calm["sharpness"] < 1 < close["sharpness"]
