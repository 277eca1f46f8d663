"""Many runs at once."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import ivs_core as ivs
from reference import KEPLER_START, ermakov, kepler, pendulum

MEMBERS = [
    {"initial": {**KEPLER_START, "y_t": 1.5 + k / 400}, "parameters": {"k": 1 + k / 999}}
    for k in range(150)
]
MEMBERS[3] = {"initial": {**KEPLER_START, "y_t": 0}}
MEMBERS[5] = {"initial": {"t": 0}}
MEMBERS[6] = {"inital": KEPLER_START}


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "threads":
        yield None
    elif request.param == "processes":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        from distributed import Client, LocalCluster  # Here, or each worker of pytest would wait.

        options = {"n_workers": 1, "threads_per_worker": 1, "processes": True, "host": "127.0.0.1"}
        with (
            LocalCluster(**options, dashboard_address="127.0.0.1:0") as cluster,
            Client(cluster) as client,
        ):
            yield client.get_executor()


def test_a_batch_is_the_same_on_any_executor(executor):
    scheme, run = pendulum(order=8), {"h": 0.05, "until": 1.01, "every": 7}
    angles = np.where(np.arange(20) == 9, np.nan, np.linspace(0.1, 2, 20))
    batch = scheme.solve_batch(initial={"q": angles, "q_t": 0}, **run, executor=executor)
    local = scheme.solve_batch(initial={"q": angles[::-1], "q_t": 0}, **run)
    assert np.array_equal(batch.points, local.points[::-1], equal_nan=True)
    assert np.flatnonzero(batch.status != "finished").tolist() == [9] and "NaN" in batch.cause(9)
    assert batch["energy"][:, -1] == pytest.approx(-9.81 * np.cos(angles), abs=1e-9, nan_ok=True)


def test_results_are_the_single_runs_and_failures_stay_in_place(executor):
    scheme = kepler(order=8)
    results = scheme.solve_many(MEMBERS, h=0.02, until=2.01, executor=executor)
    assert isinstance(results[3], ivs.StepError) and len(results[3].solution.points) > 10
    assert isinstance(results[5], ivs.InputError) and "Did you mean 'initial'" in str(results[6])
    for index in sorted(set(range(150)) - {3, 5, 6}):
        single = scheme.solve(**MEMBERS[index], h=0.02, until=2.01)
        assert np.array_equal(results[index].points, single.points)
    assert np.array_equal(results[-1]["x_t"], single["x_t"])
    assert np.array_equal(
        scheme.resume(results[-1], until=3).points, scheme.resume(single, until=3).points
    )


def test_framed_and_difference_schemes_travel(executor):
    start = {"points": [[0, 1], [0.1, 1.005]], "steps": 10}
    typed = ivs.DifferenceScheme(
        ["x[2] - x[1] = h", "u[2] - 2*u[1] + u[0] = h^2/u[1]^3"], "x", ["u"], spacing="x[1] - x[0]"
    )
    for scheme in (ermakov(order=4), ermakov(mesh="free"), typed):
        (result,) = scheme.solve_many([start], executor=executor)
        assert np.array_equal(result.points, scheme.solve(**start).points)
        assert result["u"] == pytest.approx(np.hypot(1, result["x"]), abs=2e-3)


def test_bad_ensembles_are_refused_at_once():
    with pytest.raises(ivs.InputError, match="Did you mean 'until'"):
        kepler().solve_many(MEMBERS, h=0.1, untill=1)
    with pytest.raises(ivs.InputError, match="list of members"):
        kepler().solve_many(MEMBERS[0], h=0.1, until=1)
    assert kepler().solve_many([], h=0.1, until=1) == []


def test_ctrl_c_keeps_an_ensembles_results(ctrl_c_after):
    scheme, start = kepler(order=8), {"initial": KEPLER_START}
    members = [start | {"steps": 10}] + [start | {"steps": 10**10}] * 300
    scheme.solve(**members[0], h=0.05)
    ctrl_c_after(0.5)
    with pytest.raises(ivs.Interrupted) as caught:
        scheme.solve_many(members, h=0.05, every=10**6)
    first, second, *_, last = caught.value.solution
    assert (first.status, second.status) == ("finished", "interrupted")
    assert isinstance(last, ivs.IVSError)
