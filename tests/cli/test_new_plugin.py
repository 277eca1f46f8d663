"""The generated plugin is installed with pip, and run, by .ci/plugin-template."""

import argparse
import ast
import tomllib

import pytest

import ivs_core as ivs
from ivs_core.cli import new_plugin


def generate(name, into):
    return new_plugin.execute(argparse.Namespace(name=name, into=into))


def test_the_distribution_is_complete_and_does_not_fetch_ivs(tmp_path):
    assert generate("my-group", tmp_path) == 0
    folder = tmp_path / "my-group"
    project = tomllib.loads((folder / "pyproject.toml").read_text("utf-8"))["project"]
    assert project["entry-points"] == {"ivs": {"my-group": "ivs_my_group"}}
    assert not any(need.startswith("ivs") for need in project["dependencies"])
    sources = {path.name: path.read_text("utf-8") for path in folder.rglob("*.py")}
    assert sources.keys() == {"__init__.py", "group.py", "problem.py", "test_ivs_my_group.py"}
    assert all(ast.parse(source).body and "$" not in source for source in sources.values())


@pytest.mark.parametrize(
    "name", ["", "My", "2d", "a b", "a/b", "../a", "a.b", "a-", 'a"', "a\n", "é", "a" * 41]
)
def test_a_bad_name_writes_nothing(tmp_path, name):
    with pytest.raises(ivs.InputError, match="cannot name a plugin"):
        generate(name, tmp_path)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "message"), [("se2", "taken by the plugin se2"), ("core", "ivs_core is installed")]
)
def test_a_name_in_use_is_refused(tmp_path, name, message):
    with pytest.raises(ivs.InputError, match=message):
        generate(name, tmp_path)


def test_nothing_is_overwritten(tmp_path):
    kept = tmp_path / "mine" / "README.md"
    kept.parent.mkdir()
    kept.write_text("my notes")
    with pytest.raises(ivs.InputError, match="exists already"):
        generate("mine", tmp_path)
    assert list(kept.parent.iterdir()) == [kept]
    assert kept.read_text() == "my notes"


def test_a_missing_parent_folder_is_named(tmp_path):
    with pytest.raises(ivs.InputError, match=r"Cannot make the folder .*nowhere"):
        generate("mine", tmp_path / "nowhere")
