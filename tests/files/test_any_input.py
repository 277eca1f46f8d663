"""Whatever a file holds, the outcome is a result or an InputError that names the file."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ivs_core as ivs
from ivs_core.files.problem.settings import KEYS

pytestmark = pytest.mark.filterwarnings("ignore::ivs_core.IVSWarning")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=120)

PROBLEM = (Path(__file__).parents[2] / "examples" / "pendulum.toml").read_text()
TABLE = 'Title\nx,u,note\n-1.5,0.25,"a"\n2,1e-3,b\n'
PIECES = st.sampled_from([*"\"'\\#=[]{},;.\t\n\r “”−xuqt01e-", '"""', "nan", "1e999", "µ", "\0"])
SCRAPS = st.lists(PIECES, max_size=12).map("".join) | st.text(
    st.characters(exclude_categories=["Cs"]), max_size=20
)
ENCODINGS = st.sampled_from(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"])
VALUES = st.recursive(
    st.sampled_from(["0", "-1", "2.5", "inf", "true", '""', '"q"', '"g/0"', "07:32:00", "9" * 400]),
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]")
        | st.builds(
            "{{{} = {}}}".format, st.sampled_from(["q", "g", "formula", "direction"]), inner
        )
    ),
    max_leaves=5,
)


def spoilt(sample):
    def edit(at, cut, scrap, encoding):
        return (sample[:at] + scrap + sample[at + cut :]).encode(encoding, "replace")

    edits = st.builds(edit, st.integers(0, len(sample)), st.integers(0, 8), SCRAPS, ENCODINGS)
    return edits | st.binary(max_size=60) | SCRAPS.map(str.encode)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("any") / "given"


def outcome(read, path, data, *more):
    path.write_bytes(data)
    try:
        return read(path, *more)
    except ivs.InputError as error:
        assert str(path) in str(error)
        return None


@seeded
@given(spoilt(TABLE))
def test_any_table(path, data):
    points = outcome(ivs.read_points, path, data, ["x", "u"])
    assert points is None or (points.size and points.shape[1] == 2 and np.isfinite(points).all())


@seeded
@given(spoilt(PROBLEM))
def test_any_problem_file(path, data):
    assert isinstance(outcome(ivs.read_problem, path, data), ivs.Problem | None)


@seeded
@given(st.sampled_from(KEYS), VALUES)
def test_any_value_of_any_key(path, key, value):
    needed = {"lagrangian": '"q_t^2 - q^2"', "independent": '"t"', "dependent": '"q"'}
    text = "\n".join(f"{name} = {each}" for name, each in (needed | {key: value}).items())
    assert isinstance(outcome(ivs.read_problem, path, text.encode()), ivs.Problem | None)


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_the_limits_hold_under_a_cap_on_memory_and_time(tmp_path):
    script = Path(__file__).with_name("past_the_limits.py")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip()) == (0, "all refused"), done.stderr
