import _thread
import gc
import os
import signal
import threading

import pytest

import ivs_core as ivs

# Both are read on import, and `ivs_core` imports nothing until it is used. The workers fill the
# cores already, so BLAS's threads would only spin; and the tests share many formulas.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("SYMPY_CACHE_SIZE", "50000")

# The schemes that tests share make a large heap, which the collector would scan again and again.
gc.set_threshold(200_000, 200, 100)


def pytest_sessionfinish():
    gc.freeze()  # Or pytest, and then Python, scan it several times more on their way out.


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Keep the suite's machine code out of the user's cache, unless a folder is named."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with pytest.MonkeyPatch.context() as patch:
        if "IVS_CACHE_DIR" not in os.environ:
            patch.setenv("IVS_CACHE_DIR", str(shared / "machine-code"))
        yield


@pytest.fixture
def ctrl_c_after():
    """Press Ctrl-C after some seconds, even in a background job, which starts with it ignored."""
    timer = threading.Timer(0, _thread.interrupt_main)

    def press(seconds):
        timer.interval = seconds
        timer.start()

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield press
    timer.cancel()
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def loop():
    return ivs.get_problem("elastica")


@pytest.fixture(scope="session")
def free_elastica():
    return ivs.get_problem("elastica", mu=0)


@pytest.fixture(scope="session")
def ermakov():
    return ivs.get_problem("ermakov")
