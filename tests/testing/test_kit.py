"""The kit catches groups and schemes that are broken on purpose."""

import attrs
import numpy as np
import pytest
import sympy
from hypothesis import Phase, find, settings

import ivs_core as ivs
from ivs_core.testing import conformance_tests, elements, run_checks, stencils
from ivs_core.testing.report import run_check
from ivs_core.testing.subject import subject_of

MOTIONS = ["x*cos(p) - u*sin(p) + a", "x*sin(p) + u*cos(p) + b"]
ON_AXIS = ["x[0] = 0", "u[0] = 0", "u[1] = 0"]
DX, DU = "(x[1] - x[0])", "(u[1] - u[0])"
ANY_EXAMPLE = settings(database=None, derandomize=True, phases=[Phase.generate])


def plane(action=MOTIONS, frame=None):
    return ivs.SymbolicAction(["x", "u"], {"a": 0, "b": 0, "p": 0}, action, ON_AXIS, frame=frame)


def right_frame(p):
    return [f"u[0]*sin({p}) - x[0]*cos({p})", f"-x[0]*sin({p}) - u[0]*cos({p})", p]


def boosts(zeta=None):
    return ivs.SymbolicAction(["t", "q"], {"a": 0, "v": 0}, ["t", "q + a + v*t"], zeta=zeta)


class Altered(ivs.LieGroupAction):
    """The plane's motions with one member replaced, which SymbolicAction would refuse."""

    coordinates, parameters, act = ("x", "u"), None, None

    def __init__(self, **members):
        vars(self).update({"parameters": plane().parameters, "act": plane().act} | members)


def verdict(check, what):
    return run_check(check, subject_of(what, None, 15))


def particle(group, scheme=None, text="q_t^2/2", exact=None):
    lagrangian = ivs.Lagrangian(text, independent="t", dependent=["q"])

    def start(h=None):
        return {"initial": {"t": 0, "q": 1, "q_t": 1}, "h": h or 0.1, "until": 2}

    schemes = {"only": scheme or (lambda: ivs.derive(lagrangian, group))}
    return ivs.Problem("particle", "", {}, lagrangian, group, schemes, start, exact)


def own_scheme(text):
    return lambda: ivs.derive(ivs.StencilLagrangian(text, independent="t", dependent=["q"]), [])


WRONG_SIGN = ["x*cos(p) + u*sin(p) + a", MOTIONS[1]]
FREE = "(q[1] - q[0])^2/(2*(t[1] - t[0]))"
BROKEN = {
    "wrong identity": (
        lambda: Altered(parameters={"a": 1, "b": 0, "p": 0}),
        "identity",
        "moves [0, 1] to [1, 1]",
    ),
    "wrong sign": (lambda: plane(WRONG_SIGN), "composition", "h = (a=0, b=0, p="),
    "wrong sign, inverse": (lambda: plane(WRONG_SIGN), "inverses", "undoes g = (a=0, b=0, p="),
    "wrong sign, velocity": (lambda: plane(WRONG_SIGN), "generators", "action by p"),
    "wrong sign in a generator": (
        lambda: Altered(generators=lambda z: {"X": (1, 0), "U": (0, 1), "turn": (z[1], z[0])}),
        "generators",
        "'turn'",
    ),
    "an action that raises": (lambda: Altered(act=lambda g, z: 1 / 0), "identity", "ZeroDivision"),
    "left frame": (
        lambda: plane(frame=["x[0]", "u[0]", f"atan2({DU}, {DX})"]),
        "frame_lands",
        "u[0] is 2, not 0",
    ),
    "atan for atan2": (
        lambda: plane(frame=right_frame(f"-atan({DU}/{DX})")),
        "frame_is_equivariant",
        "needs atan2",
    ),
    "a section with a fixed gap": (
        lambda: ivs.SymbolicAction(
            ["t", "q"], {"a": 0, "s": 0}, ["exp(s)*t + a", "q"], ["t[0] = 0", "t[1] = 1"]
        ),
        "frame_has_a_continuous_limit",
        "[[10000, 0]]",
    ),
    "a term missing from ζ": (lambda: boosts("v*q"), "zeta_is_a_cocycle", "their product adds"),
    "ζ left at zero": (lambda: particle(boosts("0")), "zeta_fits", "needs"),
    "ζ of another Lagrangian": (lambda: particle(boosts("v*t")), "zeta_fits", "adds t*v"),
    "no symmetry": (lambda: particle(boosts(), text="q_t^2 - q^4"), "symmetry", "generator 'a'"),
    "a rule that needs its ζ term": (
        lambda: particle(boosts(), own_scheme(FREE + " - (t[1] - t[0])*q[0]"), "q_t^2/2 - q"),
        "invariance",
        "on the image",
    ),
    "another Lagrangian's rule": (
        lambda: particle(boosts(), own_scheme(f"2*{FREE}")),
        "continuous_limit",
        "The quotient",
    ),
    "a wrong exact solution": (
        lambda: particle(boosts(), exact=lambda run: run.points + 0.01),
        "convergence",
        "errors 1.0e-02 and 1.0e-02",
    ),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_a_fault_is_caught_with_a_small_counterexample(fault):
    build, check, evidence = BROKEN[fault]
    outcome = verdict(check, build())
    assert outcome.status == "failed"
    assert evidence in outcome.detail
    # An error of the library gives its own advice.
    assert "\nUsual cause: " in outcome.detail or fault in (
        "no symmetry",
        "wrong sign in a generator",
    )
    assert "The check raised" not in outcome.detail or "raises" in fault


def test_the_mended_versions_pass():
    group = plane(frame=right_frame(f"-atan2({DU}, {DX})"))
    assert verdict("frame_is_equivariant", group).status == "passed"
    line = particle(boosts("v*q + v^2*t/2"), exact=lambda run: run.points[:, :1] + [0, 1])
    assert {outcome.status for outcome in run_checks(line, examples=5).values()} == {"passed"}


def test_the_papers_non_invariant_lagrangian_fails():
    """Bihlo, Jackaman and Valiquette's forward differences, without the frame."""
    slope, width = f"({DU}/{DX})", f"sqrt({DX}*(x[2] - x[1]))"
    bend = f"(((u[2] - u[1])/(x[2] - x[1]) - {slope})/{width})"
    rule = ivs.StencilLagrangian(
        f"{width}*{bend}^2/(2*(1 + {slope}^2)^(5/2))", independent="x", dependent=["u"]
    )
    continuous = ivs.Lagrangian("u_xx^2/(2*(1 + u_x^2)^(5/2))", independent="x", dependent=["u"])
    group, x = ivs.get_group("se2"), 0.02 * np.arange(4)
    shifts = [ivs.Symmetry("x", sympy.Tuple(1, 0)), ivs.Symmetry("u", sympy.Tuple(0, 1))]
    problem = ivs.Problem(
        "bent",
        "",
        {},
        continuous,
        group,
        {"plain": lambda: ivs.derive(rule, shifts)},
        lambda h=None: {"points": np.column_stack([x, x**2 / 2]), "steps": 20},
    )
    for check in ("invariance", "conservation", "solutions_are_equivariant"):
        outcome = verdict(check, problem)
        assert outcome.status == "failed"
        assert "The check raised" not in outcome.detail
    assert verdict("continuous_limit", problem).status == "passed"


def test_a_run_that_breaks_down_is_checked_on_its_first_half():
    subject = subject_of("elastica", "free", 5)
    assert "no solution" in run_check("run_finishes", subject).detail
    assert run_check("conservation", subject).status == "passed"
    assert "3 of 3 quantities" in run_check("conservation_from_points", subject).detail


def test_a_quantity_that_drifts_is_caught():
    class Leaking:
        starting_points = 2

        def solve(self, **keywords):
            t = np.linspace(0, 1, 11)
            conserved = {"momentum": 1 + 1e-7 * t, "boost": 0 * t}
            return ivs.Solution.from_points(
                ["t", "q"], np.column_stack([t, t]), conserved=conserved
            )

    outcome = verdict("conservation", particle(boosts(), Leaking))
    assert "momentum goes from 1 to 1.0000001 in 10 steps" in outcome.detail


def test_a_group_with_no_problem_is_run_on_a_lagrangian_of_the_kits():
    outcomes = run_checks(boosts(), examples=5)
    assert outcomes["conservation"].status == "passed"
    assert outcomes["solutions_are_equivariant"].status == "passed"
    assert "invariantized" in outcomes["conservation"].detail
    assert attrs.astuple(outcomes["symmetry"])[1:] == (
        "skipped",
        "no registered problem has this group as its group=",
    )


def test_strategies_reach_the_identitys_neighbourhood_and_every_direction():
    group = ivs.get_group("se2")
    near = find(elements(group), lambda g: 0 < abs(g).max() < 1e-7, settings=ANY_EXAMPLE)
    backward = find(stencils(group, 4), lambda z: z[1, 0] < z[0, 0], settings=ANY_EXAMPLE)
    assert (near.shape, backward.shape) == ((3,), (4, 2))


def test_the_pytest_function_fails_skips_and_passes():
    test = conformance_tests(boosts("v*q"))
    test("identity")
    with pytest.raises(pytest.fail.Exception, match="zeta_is_a_cocycle: Expected: ζ moves"):
        test("zeta_is_a_cocycle")
    with pytest.raises(pytest.skip.Exception, match="no registered problem"):
        test("symmetry")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("se22", None, 25), "Did you mean 'se2'"),
        ((3, None, 25), "Expected a registered name"),
        (("se2", "free", 25), "Only a problem has schemes"),
        (("se2", None, 0), "at least 5"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ivs.InputError, match=message):
        subject_of(*arguments)


def test_a_constrained_problem_with_no_group_is_checked_against_its_schemes_symmetries():
    lagrangian = ivs.Lagrangian(
        "(x_t^2 + y_t^2 + z_t^2)/2 - z", "t", ["x", "y", "z"], constraints=["x^2 + y^2 + z^2 - 1"]
    )
    initial = {"t": 0, "x": 1, "y": 0, "z": 0, "x_t": 0, "y_t": 1, "z_t": 0}
    schemes = {"only": lambda: ivs.derive(lagrangian, order=4)}
    problem = ivs.Problem(
        "bob",
        "",
        {},
        lagrangian,
        None,
        schemes,
        lambda: {"initial": initial, "h": 0.01, "until": 8},
    )
    outcomes = run_checks(problem, examples=10)
    assert [name for name, outcome in outcomes.items() if outcome.status != "skipped"] == [
        "invariance",
        "continuous_limit",
        "run_finishes",
        "conservation",
        "conservation_from_points",
        "solutions_are_equivariant",
        "starts_are_equivariant",
    ]
    assert not [outcome for outcome in outcomes.values() if outcome.status == "failed"]
    assert "1 of 2 quantities" in outcomes["conservation_from_points"].detail


def test_quantities_that_the_points_do_not_bear_out_are_caught():
    """The Noether quantities of free motion, on the points of a fall."""
    free = ivs.derive(particle(None).lagrangian, boosts())
    falling = ivs.DifferenceScheme(
        ["t[2] - 2*t[1] + t[0]", "q[2] - 2*q[1] + q[0] + 0.001"],
        independent="t",
        dependent=["q"],
        conserved_from=free,
    )
    problem = attrs.evolve(
        particle(boosts(), lambda: falling), start=lambda: {"points": [[0, 0], [1, 1]], "steps": 9}
    )
    assert "a goes from 1 to 0.991" in verdict("conservation", problem).detail
    problem = attrs.evolve(problem, schemes={"only": lambda: Misreporting(falling, free)})
    assert "when recomputed" in verdict("conservation_from_points", problem).detail


class Misreporting:
    def __init__(self, stepper, claimed):
        self.solve, self.starting_points = stepper.solve, stepper.starting_points
        self.conserved_on = claimed.conserved_on


def test_a_group_whose_identity_alone_acts_on_negative_points_passes():
    powers = ivs.SymbolicAction(["x", "u"], {"a": 1, "b": 1}, ["x", "b*u^a"])
    assert [verdict(check, powers).status for check in ("composition", "inverses")] == [
        "passed"
    ] * 2


@pytest.mark.parametrize(("built", "status"), [(4, "passed"), (2, "failed")])
def test_the_order_that_a_scheme_claims_is_measured(built, status, monkeypatch):
    spring = ivs.Lagrangian("q_t^2/2 - q^2/2", "t", ["q"])
    problem = ivs.Problem(
        "spring",
        "",
        {},
        spring,
        None,
        {"only": lambda: ivs.derive(spring, order=built)},
        lambda h=0.002: {"initial": {"t": 0, "q": 1, "q_t": 0}, "h": h, "until": 3},
        lambda run: np.column_stack([run["t"], np.cos(run["t"])]),
    )
    monkeypatch.setattr(ivs.VariationalScheme, "order", 4)
    outcome = verdict("convergence", problem)
    assert outcome.status == status
    assert f"{built}.00" in outcome.detail


def test_round_off_on_a_wide_stencil_is_not_taken_for_a_fault():
    fields = [["1", "0"], ["0", "1"], ["x", "-u"], ["u", "0"], ["0", "x"]]
    subject = subject_of(ivs.SymbolicAction.from_generators(["x", "u"], fields), None, 25)
    for check in ("conservation", "solutions_are_equivariant"):
        assert run_check(check, subject).status == "passed"


@pytest.mark.parametrize("strategy", [elements, stencils])
def test_a_strategy_refuses_what_it_could_not_draw_from(strategy):
    with pytest.raises(ivs.InputError, match="get_group"):
        strategy("se2")
    with pytest.raises(ivs.InputError, match="number"):
        strategy(ivs.get_group("se2"), "wide")
