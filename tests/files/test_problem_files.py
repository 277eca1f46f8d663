import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ellipj

import ivs_core as ivs

EXAMPLES = Path(__file__).parents[2] / "examples"
CLEAN = """\
lagrangian = "q_t^2/2 + µ*cos(q)"
independent = "t"
dependent = ["q"]
order = 4
h = 0.01
until = 10

[parameters]
"µ" = 9.81

[initial]
t = 0
q = -1.5
q_t = 0
"""
START = {"initial": {"t": 0, "q": -1.5, "q_t": 0}, "h": 0.01, "until": 10}


@pytest.fixture
def read(tmp_path):
    def read(content, **changes):
        path = tmp_path / "swing.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ivs.read_problem(path, **changes)

    return read


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": ("# Länge – 1 m\n" + CLEAN.replace("^2/2 + µ*", "²/2 + µ·")).encode("cp1252"),
    "UTF-8 with a stray byte": CLEAN.encode() + b"# caf\xe9\n",
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(" = ", "\t=\t").replace("\n", "\n\t"),
    "title and empty lines": '# The "µ = 1" pendulum\n\n\n' + CLEAN.replace("\n", "\n\n"),
    "another order": CLEAN.replace("t = 0\nq = -1.5\nq_t = 0", "q_t = 0\nq = -1.5\nt = 0"),
    "another case": CLEAN.replace("lagr", "Lagr")
    .replace("initial", "INITIAL")
    .replace("q =", "Q ="),
    "bare Greek key": CLEAN.replace('"µ" =', "µ ="),
    "primes": CLEAN.replace("q_t", "q'"),
    "word processor": CLEAN.replace('"t"', "“t”").replace("-", "−").replace(" =", "\u00a0="),
    "inline tables": CLEAN[: CLEAN.index("\n[p")]
    + "parameters.µ = 9.81\ninitial = {t = 0, q = -1.5, q' = 0}",
    "formula over lines": CLEAN.replace('"q_t^2/2 + µ*cos(q)"', '"""\nq_t^2/2\n+ µ*cos(q)"""'),
    "one name": CLEAN.replace('["q"]', '"q"'),
    "numbers as text": CLEAN.replace("0.01", '"1/100"').replace("= 4", '= "4"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_problem_as_people_save_it(read, form):
    problem = read(FORMS[form])
    assert problem.lagrangian == ivs.Lagrangian("q_t^2/2 + µ*cos(q)", "t", ["q"], {"µ": 9.81})
    assert problem.keywords() == START


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("until", "untill", "line 6: There is no key 'untill'. Did you mean 'until'"),
        ("[initial]", "[intial]", "line 11: .*Did you mean 'initial'"),
        ("q_t = 0", "qt = 0", "line 14: .*Did you mean 'q_t'"),
        ("q_t = 0", "q_t = 0\nq' = 1", "line 15: .*given twice"),
        ("q_t = 0", "", "line 11: Initial values are missing for q_t"),
        ("q_t = 0", "q_t = 0\nevery = 2", "line 15: .*above the first"),
        ("9.81", "9.81\nevery = 2", "line 10: .*above the first"),
        ("9.81", '9.81\nmesh = "free"', "line 10: (?s:.*)above the first"),
        ("9.81", "9,81", "line 9: .*decimal point"),
        ("9.81", "nan", "line 9: µ must be a finite"),
        ("9.81", "true", "line 9: µ must be a finite"),
        ("0.01", ".01", "line 5: .*both sides"),
        ("0.01", "0", "line 5: h must not be 0"),
        ("-1.5", "pi/2", "line 13: .*in quotes"),
        ("-1.5", '"log(-µ)"', "line 13: q must be a finite"),
        ("-1.5", "2024-01-02", "line 13: q must be a finite"),
        ("lagrangian", "Pendulum\nlagrangian", "line 1: .*starts with #"),
        ("µ*cos(q)", "2q", r"line 1: .*2\*q"),
        ("q_t^2/2", "q", "line 1: .*no derivative"),
        ('independent = "t"', "", ": The key `independent` is missing"),
        ('["q"]', '["q", "q"]', "line 3: .*twice"),
        ("order = 4", "order = 3", "line 4: The order must be"),
        ("order = 4", "h = 1", "line 5: .*given twice"),
        ("order = 4", "H = 1", "line 5: .*given twice"),
        ("order = 4", "steps = 5", "line 6: Give `steps` or `until`, not both"),
        ("order = 4", 'group = "se22"', "line 4: .*Did you mean 'se2'"),
        ("order = 4", 'mesh = "fre"', "line 4: .*mesh"),
        ("order = 4", 'frames = "both"', "line 4: `frames` is"),
        ("order = 4", 'constraints = ["q_t"]', "line 4: Constraint 1 holds a derivative"),
        ("order = 4", 'events = [{formula = "q", terminl = true}]', "line 4: .*'terminal'"),
        ("order = 4", 'events = [{formula = "q", terminal = "no"}]', "line 4: .*cannot be 'no'"),
        ("order = 4", 'events = "p"', "line 4: Cannot read an event"),
    ],
)
def test_a_fault_names_the_file_the_line_and_the_cause(read, old, new, message):
    with pytest.raises(ivs.InputError, match=rf"swing\.toml(, )?{message}"):
        read(CLEAN.replace(old, new))


def test_a_misspelt_parameter_is_offered_for_the_name_that_is_missing(read):
    with pytest.raises(ivs.InputError, match=r"line 1: .*'omega'.*'omeag'"):
        read(CLEAN.replace("µ*", "omega*").replace('"µ"', "omeag"))


def test_doubts_are_warned_of(read):
    with pytest.warns(ivs.IVSWarning, match="line 10: No formula uses the parameter k"):
        read(CLEAN.replace("9.81", "9.81\nk = 1"))
    with pytest.warns(ivs.IVSWarning, match="read as Windows-1252, with the names è"):
        read(CLEAN.replace("µ", "θ").encode("cp1253"))


def test_text_inside_strings_is_left_alone(read):
    events = 'events = [{formula = """\nq = 1""", name = "a, b = “−”"}]'
    (event,) = read(CLEAN.replace("order = 4", events)).keywords()["events"]
    assert (event.formula, event.name) == ("q = 1", "a, b = “−”")


def test_changes_reach_parameters_initial_values_and_keys(read):
    problem = read(CLEAN, **{"µ": 2, "q": "µ*pi", "q'": 1, "steps": 7, "tol": 1e-6})
    assert problem.parameters == {"µ": 2}
    initial = {"t": 0, "q": 2 * math.pi, "q_t": 1}
    assert problem.keywords() == {"initial": initial, "steps": 7, "tol": 1e-6}
    with pytest.raises(ivs.InputError, match="Did you mean 'order'"):
        read(CLEAN, ordre=2)
    with pytest.raises(ivs.InputError, match="with order as set: The order must"):
        read(CLEAN, order=5)


def test_a_change_with_two_meanings_is_not_guessed(read):
    planck = CLEAN.replace("µ", "h")
    with pytest.raises(ivs.InputError, match=r"two meanings here\. Set parameters\.h"):
        read(planck, h=2)
    problem = read(planck, **{"parameters.h": 2})
    assert (problem.parameters, problem.keywords()["h"]) == ({"h": 2}, 0.01)


def test_another_step_keeps_the_span(read):
    keywords = read(CLEAN.replace("until = 10", "steps = 100")).keywords(h=0.004)
    assert (keywords["h"], keywords["steps"]) == (0.004, 250)


def test_the_keys_reach_the_scheme_and_the_run(read):
    text = """
        lagrangian = "q_t^2/2 - q"
        independent = "t"
        dependent = "q"
        group = []
        order = 4
        points = [[0, 2], [0.5, "2 - 1/8"]]
        steps = 100
        every = 2
        [[events]]
        formula = "q = 0.5"
        terminal = true
    """
    solution = read(text).solve()
    assert (solution.status, solution.conserved) == ("event", {})
    np.testing.assert_allclose(solution.points, [[0, 2], [1, 1.5], [3**0.5, 0.5]])
    assert pickle.dumps(read(text).scheme())


def pendulum(solution, within=1e-7):
    k, rate = math.sin(0.5), math.sqrt(9.81)
    _, cn, dn, _ = ellipj(rate * solution["t"], k * k)
    np.testing.assert_allclose(solution["q"], 2 * np.arcsin(k * cn / dn), 0, within)


def swing(solution):
    assert solution["t"].tolist() == [k / 10 for k in range(101)]
    pendulum(solution, within=1e-13)


def kepler(solution):
    passages = [[(2 * n + 1) * math.pi, -1.9, 0] for n in range(10)]
    np.testing.assert_allclose(solution.events["aphelion"], passages, atol=1e-9)


def spherical_pendulum(solution):
    turn = 0.6 * np.exp(1j * math.sqrt(9.81 / 0.8) * solution["t"])
    np.testing.assert_allclose(solution["x"] + 1j * solution["y"], turn, atol=1e-6)


def ermakov(solution):
    assert len(solution.points) == 200
    np.testing.assert_allclose(solution["u"], np.sqrt(1 + solution["x"] ** 2), atol=1e-5)


def rod(solution):
    """2κ_ss + κ³ = 2·tension·κ, so κ = 2 dn(s | 1/2), and the tangent's angle is twice am(s)."""
    angle = 2 * ellipj(np.linspace(0, 20, 81), 0.5)[3]
    np.testing.assert_allclose(solution.tangents @ [1, 1j], np.exp(1j * angle), atol=1e-8)


def cantilever(solution):
    np.testing.assert_allclose(solution.points[-1], [0.445004402246, 0.810609024880], 0, 1e-11)


def driven_pendulum(solution):
    np.testing.assert_allclose(solution.points[-1], [50, 2.4917750814], 0, 1e-9)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_each_example_gives_its_known_values(path):
    known = pendulum, swing, kepler, spherical_pendulum, ermakov, rod, cantilever, driven_pendulum
    checks = {check.__name__: check for check in known}
    checks[path.stem.replace("-", "_")](ivs.read_problem(path).solve())


def test_a_length_is_an_end_like_the_others(read):
    text = CLEAN.replace("until = 10", 'length = "µ/3"')
    assert read(text).solve()["t"][-1] == pytest.approx(3.27)
    assert read(CLEAN, length=2).solve()["t"][-1] == pytest.approx(2)
    assert read(text, until=1).keywords().keys() == {"initial", "h", "until"}
    with pytest.raises(ivs.InputError, match="`until` or `length`, not both"):
        read("length = 1\n" + CLEAN)
    with pytest.raises(ivs.InputError, match=r"line 6.*length"):
        read(CLEAN.replace("until = 10", "length = -1"))


def test_a_parameter_called_length_stays_a_parameter(read):
    text = CLEAN.replace("µ*", "µ/length*").replace("[initial]", "length = 2\n[initial]")
    problem = read(text, length=3)
    assert (problem.parameters["length"], problem.keywords()["until"]) == (3, 10)
    with pytest.warns(ivs.IVSWarning, match="If it is the run's end"):
        assert read(CLEAN.replace("[initial]", "length = 2\n[initial]")).keywords()["until"] == 10


def test_the_high_derivatives_of_a_start_may_be_written_with_primes(read):
    start = "".join("u" + "'" * order + f" = {order}\n" for order in range(6))
    text = f'lagrangian = "u_xxx^2"\nindependent = "x"\ndependent = "u"\n[initial]\nx = 0\n{start}'
    initial = read(text, u_xxxxx=7).keywords()["initial"]
    assert list(initial.values()) == [0, 0, 1, 2, 3, 4, 7]
