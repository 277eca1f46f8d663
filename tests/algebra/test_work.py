"""Symbolic work is bounded by counting it, so no result depends on the speed of the machine."""

import itertools
import threading
import time

import pytest
import sympy

import ivs_core as ivs
from ivs_core.algebra.work import attempt, expanded, spend


def test_an_attempt_gives_its_result_or_none_and_lets_errors_pass():
    assert attempt(5, lambda: (spend(5), "done")[1]) == "done"
    assert attempt(5, lambda: (spend(6), "done")[1]) is None
    with pytest.raises(ZeroDivisionError):
        attempt(5, divmod, 7, 0)


def test_inner_attempts_draw_on_the_outer_one():
    def rounds(count):
        return [attempt(10, spend, 4) for _ in range(count)]

    assert attempt(10, rounds, 2) is not None
    assert attempt(10, rounds, 3) is None


def test_a_huge_expansion_is_refused_before_it_starts():
    total = sum(sympy.symbols("a:f"))
    assert attempt(10**6, expanded, total**500) is None
    assert len(attempt(10**6, expanded, total**3).args) == 56


def test_a_racing_clock_loses_no_symmetry_and_no_thread_starts(monkeypatch):
    ticks = itertools.count(step=100.0)
    for clock in ("time", "monotonic", "perf_counter", "process_time", "clock_gettime"):
        monkeypatch.setattr(time, clock, lambda *_: next(ticks))
    monkeypatch.setattr(threading.Thread, "start", None)
    scheme = ivs.derive(ivs.Lagrangian("(x_t^2 + y_t^2 + z_t^2)/z^2", "t", ["x", "y", "z"]))
    monkeypatch.undo()
    start = {"t": 0, "x": 0, "y": 0, "z": 1, "x_t": 1, "y_t": 0.2, "z_t": 0.1}
    assert len(scheme.solve(initial=start, h=0.02, steps=5).conserved) == 7


def nested(pattern, depth, text):
    for _ in range(depth):
        text = pattern.replace("@", text)
    return text


@pytest.mark.parametrize(
    "text",
    [nested("tanh(1 + @^2)", 10, "x"), nested("sech(@)", 8, "x"), nested("(@ + 1)^(1/3)", 20, "2")],
)
def test_a_nest_that_sympy_would_not_finish_is_refused(text):
    with pytest.raises(ivs.InputError, match="too intricate"):
        ivs.Lagrangian(f"x_t^2 + x*{text}", "t", ["x"])


def test_a_small_neural_network_is_no_such_nest():
    layer = ["x", "y"]
    for _ in range(3):
        total = " + ".join(f"{k + 2}/7*{z}" for k, z in enumerate(layer))
        layer = [f"tanh({total} + {bias}/5)" for bias in range(1, 5)]
    assert ivs.Lagrangian(f"x_t^2 + y_t^2 + {' + '.join(layer)}", "t", ["x", "y"]).order == 1
