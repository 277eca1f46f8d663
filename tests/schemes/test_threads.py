"""First use from several threads, and a fork in the middle of it."""

import multiprocessing
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest

import ivs_core as ivs
from ivs_core.integrators import integrator
from ivs_core.native import jit
from ivs_core.native.kernels import elementary
from reference import SWING, by_scipy, error_against, mechanical


@pytest.fixture
def eager_switching():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(before)


def test_threads_that_first_use_a_scheme_together_build_it_once(eager_switching, monkeypatch):
    lagrangian = mechanical("q_t^2/2 + cos(q) + sin(2*q)/7", "q")
    scheme, barrier, built = ivs.derive(lagrangian, order=8), threading.Barrier(6), []
    build = integrator.CompiledStepper
    monkeypatch.setattr(
        integrator, "CompiledStepper", lambda system: built.append(1) or build(system)
    )
    # It goes over the top, so the sine's argument is reduced by many quarter turns.
    start = {**SWING, "q_t": 3}

    def run(_):
        barrier.wait()
        solution = scheme.solve(initial=start, h=0.05, until=20)
        return solution, solution["q_t"], solution([1.234])

    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(run, range(6)))
    assert built == [1]
    assert (
        len({b"".join(part.tobytes() for part in (s.points, *rest)) for s, *rest in results}) == 1
    )
    assert error_against(by_scipy(lagrangian, start, 20), results[0][0]) < 1e-10


def test_the_sines_constants_do_not_depend_on_the_working_precision_of_mpmath(monkeypatch):
    with mpmath.workprec(200):
        half_pi = mpmath.pi / 2
    # Another thread may set the precision back at any moment.
    monkeypatch.setattr(mpmath, "workprec", lambda bits, reset=mpmath.workprec: reset(20))
    parts = elementary._half_pi_in_three_parts()
    monkeypatch.undo()
    with mpmath.workprec(200):
        assert abs(mpmath.fsum(parts) - half_pi) < 1e-48


def swing(stiffness):
    scheme = ivs.derive(mechanical(f"q_t^2/2 - {stiffness}*q^2/2", "q"), [], order=4)
    return scheme.solve(initial=SWING, h=0.01, steps=3)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_that_is_forked_during_a_compilation_can_compile(monkeypatch, tmp_path):
    monkeypatch.setenv("IVS_CACHE_DIR", str(tmp_path))
    compiling, compile_code = threading.Event(), jit._compile

    def slowly(code):
        compiling.set()
        threading.Event().wait(0.3)
        return compile_code(code)

    monkeypatch.setattr(jit, "_compile", slowly)
    thread = threading.Thread(target=swing, args=(1.2345,))
    thread.start()
    assert compiling.wait(60)
    child = multiprocessing.get_context("fork").Process(target=swing, args=(2.3456,))
    child.start()
    child.join(60)
    child.kill()
    thread.join()
    assert child.exitcode == 0
