"""Code for older processors than this one: with AVX2 at most, and with no fused multiply-add."""

import platform

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ivs_core as ivs
from ivs_core.graph.nodes import Graph
from ivs_core.native import jit
from kernels import Kernel
from reference import mechanical

FEATURES = {"haswell": "+avx,+avx2,+fma", "x86-64": "+sse2"}


@pytest.fixture(params=FEATURES)
def processor(request, monkeypatch):
    triple, _, features = jit.processor()
    if platform.machine() != "x86_64" or "+avx2" not in features:
        pytest.skip("this processor cannot run that code")
    monkeypatch.setattr(jit, "processor", lambda: (triple, request.param, FEATURES[request.param]))
    monkeypatch.setattr(jit, "_load", jit.Library)
    return request.param


def test_the_code_is_for_that_processor(processor):
    assembly = jit._target_machine().emit_assembly(
        jit.llvm.parse_assembly(
            "define <8 x double> @f(<8 x double> %x) {\n%y = fmul contract <8 x double> %x, %x\n"
            "%z = fadd contract <8 x double> %x, %y\nret <8 x double> %z\n}"
        )
    )
    assert "zmm" not in assembly
    assert ("vfmadd" in assembly) == ("ymm" in assembly) == (processor == "haswell")


@pytest.mark.parametrize("name", ["exp", "log", "sin"])
def test_functions_in_the_lanes_are_right_to_the_last_bit_or_two(processor, name):
    random, graph = np.random.default_rng(0), Graph(4)
    inputs = graph.inputs(200, wide=True)
    kernel = Kernel(inputs, [each.apply(name) for each in inputs])
    at = np.append(random.uniform(-2, 2, 400), random.uniform(-700, 700, 400))
    at = np.exp(at) if name == "log" else at
    with mpmath.workdps(30):
        exact = [getattr(mpmath, name)(x) for x in at]
        errors = np.array([float(y - e) for y, e in zip(kernel(at).tolist(), exact, strict=True)])
    errors /= np.spacing(np.abs(np.array(exact, float)))
    assert np.abs(errors).max() < (1.6 if name == "sin" else 1.1)
    assert abs(errors.mean()) < 0.04
    if name != "sin":
        odd = [
            0,
            -0.0,
            1,
            -1,
            5e-324,
            1e-310,
            709.7,
            709.9,
            -740,
            -800,
            1e308,
            np.inf,
            -np.inf,
            np.nan,
        ]
        with np.errstate(all="ignore"):
            expected = getattr(np, name)(odd)
        assert kernel(odd)[: len(odd)] == pytest.approx(expected, rel=3e-16, abs=0, nan_ok=True)


def test_a_ring_with_a_rod_in_it_keeps_its_momentum(processor):
    names = [f"q{i}" for i in range(16)]
    terms = [f"{q}_t^2/2 - exp({q} - {names[i - 1]})" for i, q in enumerate(names)]
    lagrangian = mechanical(" + ".join(terms), " ".join(names), constraints=["sin(q0 - q8)"])
    start = np.append(np.sin(np.pi * np.arange(16) / 4) / 2, np.arange(16) % 8 / 8)
    initial = dict(zip([*names, *(f"{q}_t" for q in names)], start, strict=True)) | {"q8": 0}

    def rates(_, state):
        pulls = np.exp(state[:16] - np.roll(state[:16], 1))
        forces = np.roll(pulls, -1) - pulls
        forces[[0, 8]] = forces[[0, 8]].mean()
        return np.append(state[16:], forces)

    run = ivs.derive(lagrangian, order=8).solve(initial=initial, h=0.05, until=10)
    truth = solve_ivp(rates, (0, 10), start, "DOP853", rtol=1e-13, atol=1e-13).y[:16, -1]
    assert run.points[-1, 1:] == pytest.approx(truth, abs=1e-10)
    assert np.ptp(run.conserved["momentum"]) < 2e-14
