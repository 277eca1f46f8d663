"""Plugins are real distributions in a temporary folder, found through their entry points."""

import argparse
import pickle
import sys
import textwrap

import pytest
import sympy

import ivs_core as ivs
from ivs_core.cli import check as check_command
from ivs_core.cli import plugins as plugins_command
from ivs_core.registry.catalogue import installed
from ivs_core.testing.scope import scope
from ivs_core.testing.subject import subject_of

SHIFTS = """
import ivs_core as ivs

class Shifts(ivs.LieGroupAction):
    coordinates = ("x", "u")
    parameters = {"a": 0}

    def act(self, element, point):
        return point[0], point[1] + element[0]

class Level(ivs.CrossSection):
    width = 1

    def equations(self, points):
        return [points[0][1]]
"""


def hook(name, body):
    return f"\n@ivs.hookimpl\ndef {name}():\n    {body}\n"


GOOD = SHIFTS + hook("ivs_group_actions", "return {'shifts': Shifts()}")


@pytest.fixture
def install(tmp_path, monkeypatch):
    modules = []

    def install(name, source, project=None):
        project = project or f"ivs_test_{name}"
        (tmp_path / f"{project}.py").write_text(textwrap.dedent(source))
        info = tmp_path / f"{project}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[ivs]\n{name} = {project}\n")
        modules.append(project)
        monkeypatch.syspath_prepend(tmp_path)
        installed.cache_clear()

    yield install
    for module in modules:
        sys.modules.pop(module, None)
    installed.cache_clear()


def faults(name):
    return " ".join(f for r in installed().report() if r.name == name for f in r.faults)


def test_first_party_plugins_have_no_faults_and_come_first(install):
    install("aaa", GOOD)
    reports = installed().report()
    ours = ["halfplane", "mechanics", "mobius", "sa2", "se2", "se3", "sl2"]
    assert [r.name for r in reports[: len(ours)]] == ours
    assert [r.faults for r in reports[: len(ours)]] == [[]] * len(ours)


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import no_such_module", "failed to import: ModuleNotFoundError"),
        ("def broken(:", "failed to import: SyntaxError"),
        ("raise SystemExit(3)", "failed to import: SystemExit: 3"),
        (SHIFTS + hook("ivs_group_actions", "1/0"), "ivs_group_actions raised ZeroDivisionError"),
        (SHIFTS + hook("ivs_problems", "raise SystemExit"), "ivs_problems raised SystemExit"),
        (SHIFTS + hook("ivs_group_actions", "return [Shifts()]"), "type list, not a dict"),
        (SHIFTS + hook("ivs_group_actions", "pass"), "returned None, not a dict"),
        (SHIFTS + hook("ivs_group_actions", "return {'a': Shifts}"), "the class Shifts for 'a'"),
        (SHIFTS + hook("ivs_group_actions", "return {1: Shifts()}"), "uses 1 as a name"),
        (SHIFTS + hook("ivs_problems", "return {'p': 3}"), "not a function"),
        (SHIFTS + hook("ivs_group_action", "return {}"), "Did you mean 'ivs_group_actions'"),
        (SHIFTS + hook("group_actions", "return {}"), "group_actions is not the name of a hook"),
        ("def ivs_problems(): return {}", "ivs_problems lacks the decorator"),
        (SHIFTS + "@ivs.hookimpl\ndef ivs_problems(extra): pass", "failed to register"),
        ("", "implements no hook"),
        (SHIFTS + hook("ivs_group_actions", "return {'se2': Shifts()}"), "by the plugin se2"),
        (SHIFTS + hook("ivs_frames", "return {'se2': Level()}"), "by the plugin se2"),
        (SHIFTS + hook("ivs_frames", "return {'shift': Level()}"), "Did you mean 'shifts'"),
    ],
)
def test_a_broken_plugin_is_reported_and_harms_no_other(install, capsys, source, reason):
    install("broken", source)
    install("good", GOOD)
    assert ivs.get_group("shifts").name == "shifts"
    assert len(ivs.get_group("se2").parameters) == 3
    assert ivs.get_group("se2").cross_section().width == 2
    assert plugins_command.execute(argparse.Namespace(strict=False)) == 0
    assert reason in capsys.readouterr().out
    assert reason in faults("broken")
    assert faults("good") == ""
    assert plugins_command.execute(argparse.Namespace(strict=True)) == 1


def test_a_plugin_name_is_taken_once(install):
    install("se2", GOOD, project="another_se2")
    assert "the plugin name 'se2' is already taken by ivs" in faults("se2")
    with pytest.raises(ivs.InputError, match=r"Plugins with faults: .*se2"):
        ivs.get_group("shifts")


def test_a_lookup_imports_no_plugin_after_the_one_that_has_the_name(install):
    install("late", GOOD)
    ivs.get_group("se2")
    assert "ivs_test_late" not in sys.modules


def test_a_plugin_may_look_names_up_while_it_loads(install):
    source = SHIFTS + "theirs = ivs.get_group('shifts')\n"
    install("alias", source + hook("ivs_group_actions", "return {'alias': theirs}"))
    install("good", GOOD)
    assert ivs.get_group("alias").action is ivs.get_group("shifts")


def test_another_plugin_may_complete_a_group(install):
    install("good", GOOD)
    parts = hook("ivs_frames", "return {'shifts': Level()}")
    parts += hook("ivs_generators", "return {'shifts': lambda z: {'momentum': (0, 1)}}")
    install("parts", SHIFTS + parts)
    group = ivs.get_group("shifts")
    assert group.cross_section().width == 1
    assert group.generators(sympy.symbols("x u")) == {"momentum": (0, 1)}
    assert faults("parts") == ""
    assert pickle.loads(pickle.dumps(group)) is group is ivs.get_group("shifts")  # noqa: S301


@pytest.mark.parametrize("name", ["SE2", "se_2"])
def test_an_unknown_name_gets_the_nearest(name):
    with pytest.raises(ivs.InputError, match="Did you mean 'se2'"):
        ivs.get_group(name)


@pytest.mark.parametrize("lookup", ["get_group", "get_problem", "get_lagrangian"])
def test_a_name_must_be_text(lookup):
    with pytest.raises(ivs.InputError):
        getattr(ivs, lookup)(["se2"])


PROBLEMS = """
import ivs_core as ivs

def chain(stiffness: float = 1.0, links: int = 2, masses=(1, 1)):
    parameters = {"stiffness": stiffness, "links": links}
    return ivs.Problem("chain", "", parameters, None, None, {"only": object}, dict)

@ivs.hookimpl
def ivs_problems():
    return {"chain": chain, "crash": lambda: {}["key"], "wrong": lambda: 3}
"""


def test_problem_parameters_reach_the_factory(install):
    install("chain", PROBLEMS)
    parameters = ivs.get_problem("chain", stiffness=2.5, links=3.0).parameters
    assert parameters == {"stiffness": 2.5, "links": 3}
    assert isinstance(parameters["links"], int)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"stifness": 1}, "Did you mean 'stiffness'"),
        ({"name": 1}, "no parameter 'name'"),
        ({"stiffness": float("nan")}, "stiffness must be finite"),
        ({"masses": [1, float("inf")]}, "masses must be finite"),
        ({"stiffness": "2"}, "must be a number"),
        ({"links": 2.5}, "whole number"),
    ],
)
def test_bad_problem_parameters(install, parameters, message):
    install("chain", PROBLEMS)
    with pytest.raises(ivs.InputError, match=message):
        ivs.get_problem("chain", **parameters)


@pytest.mark.parametrize(("name", "message"), [("crash", "KeyError"), ("wrong", "not an ivs.Prob")])
def test_a_broken_problem_factory_is_named(install, name, message):
    install("chain", PROBLEMS)
    with pytest.raises(ivs.IVSError, match=f"{name}.*{message}"):
        ivs.get_problem(name)


@pytest.mark.parametrize(("zeta", "status"), [("v*q + v^2*t/2", 0), ("v*q", 1)])
def test_ivs_check_exits_1_on_a_failure(install, capsys, zeta, status):
    group = f"ivs.SymbolicAction(['t', 'q'], {{'v': 0}}, ['t', 'q + v*t'], zeta={zeta!r})"
    install("boost", SHIFTS + hook("ivs_group_actions", f"return {{'boost': {group}}}"))
    arguments = argparse.Namespace(name="boost", scheme=None, examples=5)
    assert check_command.execute(arguments) == status
    assert ("FAILED  zeta_is_a_cocycle" in capsys.readouterr().out) == bool(status)


PROBLEM = """
GROUP = Shifts()

def line():
    L = ivs.Lagrangian("u_x^2", "x", ["u"])
    return ivs.Problem("shifts", "", {{}}, L, {group}, {{"only": lambda: ivs.derive(L)}}, dict)
"""


@pytest.mark.parametrize("group", ["GROUP", "ivs.get_group('shifts')", "None", "Shifts()"])
def test_check_says_whether_a_problems_group_ties_it_to_the_registered_one(install, group):
    hooks = hook("ivs_group_actions", "return {'shifts': GROUP}")
    hooks += hook("ivs_problems", "return {'shifts': line}")
    install("tied", SHIFTS + PROBLEM.format(group=group) + hooks)
    problem, alone = (scope(subject_of(name, None, 5)) for name in ("shifts", "group:shifts"))
    if group in ("None", "Shifts()"):
        assert "NOT checked" in problem and "group alone" in alone
    else:
        assert problem == "Checking the problem shifts, and the group shifts that its group= names."
        assert "the problem shifts, whose group= names it" in alone


def test_hookimpl_takes_pluggys_options_and_no_name():
    def more():
        return {}

    assert ivs.hookimpl(specname="ivs_problems")(more) is more
    assert more.ivs_impl["specname"] == "ivs_problems"
    with pytest.raises(ivs.InputError, match="specname="):
        ivs.hookimpl("ivs_problems")


@pytest.mark.parametrize(
    ("function", "arguments", "advice"),
    [
        ("get_problem", ["swing.toml"], "ivs.read_problem"),
        ("get_lagrangian", ["se2"], "the name of a group"),
        ("read_problem", ["kepler"], "ivs.get_problem"),
        ("read_problem", ["until = 1\nh = 0.1\n"], "Write the text to a file"),
        ("read_problem", ["run.npz"], "ivs.load"),
        ("load", ["swing.toml"], "ivs.read_problem"),
        ("load", ["run"], "Check the name and its ending"),
        ("read_points", ["run.csv", "t, q"], "as a list"),
    ],
)
def test_the_wrong_kind_of_name_gets_the_right_function(
    function, arguments, advice, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "swing.toml").write_text("until = 1")
    for name in ("run.npz", "run.csv"):
        ivs.Solution.from_points(["t", "q"], [[0, 1], [1, 2]]).save(name)
    with pytest.raises(ivs.InputError, match=advice):
        getattr(ivs, function)(*arguments)
