"""Each script of the gallery runs, writes its picture, and gives the figures that it claims."""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.integrate import solve_ivp

ROOT = Path(__file__).parents[1]


@pytest.fixture
def run(tmp_path, monkeypatch):
    plt.switch_backend("agg")
    monkeypatch.chdir(tmp_path)

    def run(name, **size):
        figures = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))["main"](**size)
        assert (tmp_path / f"{name}.png").stat().st_size > 10_000
        return figures

    yield run
    plt.close("all")


def test_every_example_has_a_test_and_a_picture_in_the_gallery():
    gallery = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    names = [script.stem for script in (ROOT / "examples").glob("*.py")]
    assert names
    for name in names:
        assert f"test_{name}" in globals()
        assert f"(images/{name}.png)" in gallery
        assert (ROOT / "docs" / "images" / f"{name}.png").exists()


def test_kepler_long_run(run):
    errors = run("kepler_long_run", orbits=500)
    ours, theirs = errors["ivs"], errors["DOP853"]
    assert ours["last"] < 2 * ours["first"] < 1e-8
    assert ours["momentum"] < 1e-13
    assert theirs["last"] > 5 * theirs["first"]


def test_adaptive_mesh(run):
    needed = run("adaptive_mesh")
    assert needed["uniform"] > 40 * needed["adaptive"]


def test_measured_orders(run):
    measured = run("measured_orders")
    assert len(measured) == 8
    for (_, order), slope in measured.items():
        assert slope == pytest.approx(order, abs=0.3)


def test_cartesian_pendulum(run):
    figures = run("cartesian_pendulum", steps=10_000)
    assert figures["off_circle"] < 1e-15
    assert figures["tension_error"] < 1e-6


def test_gyration(run):
    changes = run("gyration", turns=300)
    assert changes["ivs"] < 1e-13
    assert changes["RK45"] > 1e-2


def test_half_plane(run):
    figures = run("half_plane")
    assert max(figures["variational"].values()) < 1e-13
    assert min(figures["midpoint"].values()) > 1e-2


def test_helix(run):
    figures = run("helix")
    assert len(figures["drifts"]) == 6
    assert max(figures["drifts"].values()) < 1e-12
    assert [orders[-1] for orders in figures["orders"].values()] == pytest.approx([2] * 3, abs=0.1)


def test_equi_affine(run):
    errors = run("equi_affine")
    assert max(errors["parabolas"], errors["momenta"]) < 1e-9
    assert errors["ellipse"] < 1e-6


def test_schwarzian(run):
    assert run("schwarzian", orders=[8]) == pytest.approx({8: 8}, abs=0.3)


def test_cantilever(run):
    figures = run("cantilever", loads=(1, 10))
    assert figures["tips"][1] == pytest.approx([0.943566763717, 0.301720773800], abs=1e-11)
    assert figures["tips"][10] == pytest.approx([0.445004402246, 0.810609024880], abs=1e-11)
    assert figures["error"] < 1e-12


def test_buckling(run):
    (pinned,) = run("buckling", supports=["pinned at both ends"], sides=[1]).values()
    assert pinned["loads"] == pytest.approx([np.pi**2, 4 * np.pi**2], abs=1e-10)
    assert pinned["end_error"] < 1e-11
    # Its ends meet where 2E(m) = K(m), and the load is 4K(m)² there.
    assert pinned["later"] == pytest.approx([4 * 2.321049732530421**2], abs=1e-9)


def test_hanging_chain(run):
    assert max(run("hanging_chain", lengths=[3]).values()) < 1e-12


def test_poincare_section(run):
    def rate(_, z):
        x, y, u, v = z
        return [u, v, -x - 2 * x * y, -y - x**2 + y**2]

    def rising(_, z):
        return z[0]

    rising.direction = 1
    section = run("poincare_section", until=60)[2]  # from y = y_t = 0
    truth = solve_ivp(
        rate, (0, 60), [0, 0, 0.5, 0], "DOP853", events=rising, rtol=1e-12, atol=1e-13
    )
    crossings = np.column_stack([truth.t_events[0], truth.y_events[0][:, [1, 3]]])
    assert section == pytest.approx(crossings[crossings[:, 0] > 0], abs=1e-7)


def test_chaos_map(run):
    def rate(_, z):
        a, b, a_t, b_t = z
        mass = [[2, np.cos(a - b)], [np.cos(a - b), 1]]
        forces = [-(b_t**2) * np.sin(a - b) - 2 * np.sin(a), a_t**2 * np.sin(a - b) - np.sin(b)]
        return [a_t, b_t, *np.linalg.solve(mass, forces)]

    figures = run("chaos_map", side=9, until=15)
    start = [*figures["angles"][[5, 7]], 0, 0]
    truth = solve_ivp(rate, (0, 15), start, "DOP853", rtol=1e-12, atol=1e-13)
    assert figures["ends"][7, 5] == pytest.approx(truth.y[:2, -1], abs=1e-8)
    assert figures["growth"][4, 4] < 2 and figures["growth"].max() > 1e3
    assert figures["drift"] < 1e-10


def test_driven_pendulum(run):
    def rate(t, z):
        return [z[1], -np.sin(z[0]) - z[1] / 4 + 1.5 * np.cos(2 * t / 3)]

    figures, times = run("driven_pendulum", periods=12), 3 * np.pi * np.arange(4)
    truth = solve_ivp(rate, times[[0, -1]], [0.2, 0], "DOP853", times, rtol=1e-12, atol=1e-13)
    assert figures["section"][:4] == pytest.approx(truth.y.T, abs=1e-8)  # until chaos parts them
    assert figures["imbalance"] < 1e-12


def test_point_vortices(run):
    def rate(_, z):
        vortices = list(zip([3, 2, -1], z, strict=True))
        return [
            sum(1j * g * (here - w) / abs(here - w) ** 2 for g, w in vortices if w != here)
            / (2 * np.pi)
            for here in z
        ]

    figures = run("point_vortices", until=10)
    truth = solve_ivp(rate, (0, 10), [0.5, -0.5, 1.2j], "DOP853", rtol=1e-12, atol=1e-13)
    assert figures["end"] == pytest.approx(truth.y[:, -1], abs=1e-9)
    drifts = figures["drifts"]
    assert max(drifts["ivs", "impulse"], drifts["ivs", "angular impulse"]) < 1e-13
    assert drifts["ivs", "energy"] < 1e-10 < drifts["DOP853", "energy"]
