"""A newcomer's mistakes get advice, and no traceback from within."""

import pickle

import numpy as np
import pytest

import ivs_core as ivs

L = ivs.Lagrangian("q_t^2/2 + g*cos(q)", "t", ["q"], {"g": 9.81})
START = {"q": 1, "q_t": 0}
ENDS = {"start": {"t": 0, "q": 0}, "end": {"t": 0.5, "q": 1}}


@pytest.fixture(scope="module")
def scheme():
    return ivs.derive(L, order=4)


@pytest.mark.parametrize(
    ("keywords", "advice"),
    [
        ({"t_span": (0, 1)}, "'t_span'. .*until=10"),
        ({"y0": [1, 0]}, "'y0'. .*`initial`"),
        ({"rtol": 1e-3}, "'rtol'. .*`tol`"),
        ({"t_eval": [0, 1]}, "'t_eval'. .*`at`"),
        ({"dt": 0.1}, "'dt'. .*`h`"),
        ({"g": 1}, "parameters={'g'"),
        ({"q_t": 1}, "initial={'q_t'"),
        ({"untill": 1}, "Did you mean 'until'"),
        (ENDS, "solve_between"),
        ({"initial": START, "until": (0, 1)}, r"not \(0, 1\). Give only the end"),
        ({"initial": START, "until": 1, "steps": 5}, "not `steps` and `until`"),
        ({"initial": [1, 0], "until": 1}, r"keys t, q, q_t, not as \[1, 0\]"),
        ({"initial": START | {"q_tt": 0}, "until": 1}, "follows from the equations"),
        ({"initial": START, "until": 1, "events": "q < 0"}, 'such as "q = 1"'),
    ],
)
def test_both_ways_to_solve_give_advice(scheme, keywords, advice):
    with pytest.raises(ivs.InputError, match=advice):
        ivs.solve(L, **keywords)
    with pytest.raises(ivs.InputError, match=advice):
        scheme.solve(**keywords)


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda scheme: ivs.solve(L, (0, 1), [1, 0]), "Name them, as in ivs.solve"),
        (lambda scheme: ivs.derive(L, h=0.1), "to its `solve`"),
        (lambda scheme: ivs.VariationalScheme(L), "ivs.derive"),
        (lambda scheme: scheme.solve(START, until=1), "Name them, as in scheme.solve"),
        (lambda scheme: scheme.solve(order=4), "Give it to ivs.derive"),
        (lambda scheme: scheme.resume(None, h=0.1), "start a new run"),
        (lambda scheme: scheme.solve_batch(initial=START, events="q"), "solve_many"),
        (lambda scheme: scheme.solve_between(start={}), "'end'"),
        (lambda scheme: scheme.solve_between(**ENDS, h=0.1), "`steps`"),
        (lambda scheme: scheme.follow(None, "g", (1, 10)), "between="),
    ],
)
def test_a_call_that_does_not_fit_is_still_a_type_error(scheme, call, advice):
    with pytest.raises(ivs.InputError, match=advice) as caught:
        call(scheme)
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), TypeError)  # noqa: S301


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda scheme: ivs.solve(L, START, until=1), "not {'q': 1.*given by name"),
        (lambda scheme: ivs.solve(scheme), "`solve` of its own"),
        (lambda scheme: ivs.solve(ivs.get_group("se2"), L), "Lagrangian comes first"),
        (lambda scheme: ivs.derive(L, L.symmetries()[0]), "in a list"),
        (lambda scheme: ivs.Event("q", name=["low"]), "name is a text"),
        (lambda scheme: ivs.get_problem("kepler").solve(START), "scheme or the name"),
        (lambda scheme: scheme.solve_many({"initial": START}), "not the single dict"),
        (lambda scheme: scheme.solve_between(**ENDS, guess=np.sin), "dict of formulas"),
    ],
)
def test_a_thing_of_the_wrong_kind_is_named(scheme, call, advice):
    with pytest.raises(ivs.InputError, match=advice):
        call(scheme)


def test_a_count_as_terminal_gets_a_warning_at_the_users_own_line():
    with pytest.warns(ivs.IVSWarning, match="not 3. It is taken as True") as caught:
        ivs.Event("q", terminal=3)
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mesh", [{}, {"steps": 4}])
@pytest.mark.parametrize("end", [0.7, 1])
def test_a_bent_guess_finds_a_solution_that_is_zero_everywhere(scheme, end, mesh):
    """Within half a small swing, a pendulum can go from the bottom to the bottom only at rest."""
    ends = {"start": {"t": 0, "q": 0}, "end": {"t": end, "q": 0}}
    sol = scheme.solve_between(**ends, guess={"q": "sin(t)"}, **mesh)
    assert not sol["q"].any() and sol.index == 0


def test_habits_from_elsewhere_get_the_way_that_works_here(scheme):
    with pytest.raises(ivs.InputError, match=r"Lagrangian has no keyword 'damping'.*dissipation="):
        ivs.Lagrangian("q_t^2", "t", "q", damping=0.1)
    with pytest.raises(ivs.InputError, match=r"(?s)'P' is not declared.*`parameters`"):
        scheme.solve_between(start=ENDS["start"], end={"t": 1}, end_cost="P*q")
    sol = scheme.solve(initial=START, h=0.1, steps=2)
    for call in (lambda: sol.plot("q", "q_t"), lambda: sol.plot(x="q")):
        with pytest.raises(ivs.InputError, match="pairs="):
            call()
    with pytest.raises(KeyError, match="Its quantities are energy"):
        sol["E"]
    with pytest.raises(AttributeError, match=r"columns are t, q.*sol\['q'\]"):
        sol.y  # noqa: B018
    with pytest.raises(ivs.InputError, match="between two ends has an index"):
        sol.index  # noqa: B018
    assert not hasattr(sol, "other")
