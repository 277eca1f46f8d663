"""A time limit ends its own work, wherever that is, and nothing else."""

import importlib
import itertools
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from ivs_core.algebra.deadline import OutOfTime, within


def forever(work=int):
    while True:
        with suppress(Exception):
            work()


@pytest.fixture
def restless(monkeypatch):
    """Limits are checked, and threads take turns, so often that rare orders of events occur."""
    monkeypatch.setattr("ivs_core.algebra.deadline._POLL_SECONDS", 2e-4)
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(before)


def test_results_and_errors_pass_through():
    assert within(5, divmod, 7, 2) == (3, 1)
    with pytest.raises(ZeroDivisionError):
        within(5, divmod, 7, 0)


def test_a_limit_outlasts_a_blanket_except():
    with pytest.raises(OutOfTime, match=r"0\.05 s"):
        within(0.05, forever)


def test_an_inner_limit_leaves_the_outer_work_running():
    def outer():
        with suppress(OutOfTime):
            within(0.01, forever)
        time.sleep(0.15)
        return "finished"

    assert within(60, outer) == "finished"


def test_an_inner_limit_starts_no_thread():
    def started():
        before = set(threading.enumerate())
        return set(within(5, threading.enumerate)) - before

    assert within(5, started) == set()


@pytest.mark.parametrize("inner", [0, 60])
def test_a_limit_may_expire_anywhere_among_inner_ones(restless, inner):
    def expire(_):
        with pytest.raises(OutOfTime, match=r"0\.001 s"):
            within(0.001, forever, lambda: within(inner, sum, range(100)))

    before = set(threading.enumerate())
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(expire, range(300)))
    assert set(threading.enumerate()) <= before


def test_a_limit_may_expire_as_its_work_ends(restless):
    def power(base, exponent):
        return base**exponent  # No exception can land in it, nor in `pow`.

    outcomes = set()
    for work, exponent in itertools.product((power, pow), range(0, 100_000, 500)):
        try:
            outcomes.add(type(within(0.0005, work, 7, exponent)))
        except OutOfTime:
            outcomes.add(OutOfTime)
    assert outcomes == {int, OutOfTime}


def test_an_import_is_not_cut_in_half(tmp_path, monkeypatch):
    def clock():
        return time.process_time() + 100 * ("slow_to_load" in sys.modules)

    (tmp_path / "slow_to_load.py").write_text("import time\ntime.sleep(0.2)\nloaded = True\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("ivs_core.algebra.deadline._processor_clock", lambda: clock)
    with pytest.raises(OutOfTime):
        within(60, lambda: (importlib.import_module("slow_to_load"), forever()))
    assert sys.modules.pop("slow_to_load").loaded


def test_a_limit_that_a_finalizer_drops_is_reported_and_still_holds(monkeypatch):
    class Endless:
        def __del__(self):
            forever()

    def report(dropped):
        time.sleep(0.15)
        reports.append(dropped.exc_type.__name__)

    def work():
        Endless()
        forever()

    reports = []
    monkeypatch.setattr(sys, "unraisablehook", report)
    with pytest.raises(OutOfTime):
        within(0.5, work)
    assert "Expired" in reports


def test_ctrl_c_passes_and_leaves_no_limit_behind(ctrl_c_after):
    ctrl_c_after(0.05)
    with pytest.raises(KeyboardInterrupt):
        within(60, within, 60, forever)
    with pytest.raises(OutOfTime):
        within(0.01, forever)
