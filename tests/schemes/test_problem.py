import pytest

import ivs_core as ivs


class Echo:
    """A scheme that returns the keywords it is given."""

    def __init__(self, order=2):
        self.order = order

    def solve(self, **keywords):
        return keywords


def by_points(h=None):
    h = h or 0.1
    return {"points": [[0, 0], [h, h]], "steps": round(1 / h)}


def by_values(h=None):
    return {"initial": {"t": 0}, "h": h or 0.1, "until": 1}


def problem(start=by_values, schemes=None):
    schemes = schemes or {"variational": Echo, "standard": lambda: Echo(1)}
    return ivs.Problem("demo", "A demonstration", {}, None, None, schemes, start)


def test_the_first_scheme_is_the_default_and_is_built_once():
    demo = problem()
    assert demo.scheme() is demo.scheme("variational")
    assert [demo.scheme().order, demo.scheme("standard").order] == [2, 1]
    assert demo.scheme(order=4).order == 4


@pytest.mark.parametrize(
    ("start", "overrides", "expected"),
    [
        (by_points, {}, by_points()),
        (by_points, {"h": 0.5}, {"points": [[0, 0], [0.5, 0.5]], "steps": 2}),
        (by_points, {"until": 3, "steps": None}, {"points": [[0, 0], [0.1, 0.1]], "until": 3}),
        (by_points, {"initial": {"t": 1}, "h": 0.2}, {"initial": {"t": 1}, "h": 0.2, "steps": 10}),
        (by_values, {"steps": 5}, {"initial": {"t": 0}, "h": 0.1, "steps": 5}),
        (by_values, {"tol": 1e-6}, {"initial": {"t": 0}, "tol": 1e-6, "until": 1}),
        (by_values, {"points": [[1]], "every": 2}, {"points": [[1]], "until": 1, "every": 2}),
    ],
)
def test_overrides_replace_the_keywords_they_stand_in_for(start, overrides, expected):
    assert problem(start).solve(**overrides) == expected


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: problem().scheme("standrd"), "Did you mean 'standard'"),
        (lambda: problem().scheme(ordre=4), "Did you mean 'order'"),
        (lambda: problem().solve(h=0), "other than 0"),
        (lambda: problem().solve(h=float("nan")), "finite"),
        (lambda: problem().solve(h=0.1, tol=1e-3), "not both"),
        (lambda: problem(schemes={"built": Echo()}), "dict of at least one function"),
        (lambda: problem(start={"h": 0.1}), "must be functions"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ivs.InputError, match=message):
        call()
