"""`ivs new-plugin`: a stand-alone plugin distribution, from the template."""

from __future__ import annotations

import argparse
import re
import shlex
import shutil
from importlib import resources, util
from pathlib import Path
from string import Template

from ivs_core.errors import InputError

SUMMARY = "start a plugin: a new folder with a working group, a problem and tests"

# Such a name is valid for a distribution, for a module, and inside quotes in Python and TOML.
_NAME = re.compile(r"[a-z][a-z0-9]*([_-][a-z0-9]+)*")
_LONGEST_NAME = 40
_ELSEWHERE = "Give --into a folder that exists, and that you can write to."
_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "hooks.py": "src/$module/__init__.py",
    "group.py": "src/$module/group.py",
    "problem.py": "src/$module/problem.py",
    "tests.py": "tests/test_$module.py",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="for the folder, the group and the problem")
    parser.add_argument(
        "--into", type=Path, default=Path(), metavar="DIR", help="where to make the folder (here)"
    )


def execute(arguments: argparse.Namespace) -> int:
    name = arguments.name
    if len(name) > _LONGEST_NAME or not _NAME.fullmatch(name):
        raise InputError(
            f"{name[:60]!r} cannot name a plugin. Use up to {_LONGEST_NAME} lower-case letters "
            "and digits, starting with a letter, with - or _ between words: my-group."
        )
    module = "ivs_" + name.replace("-", "_")
    _require_unused(name, module)
    folder = arguments.into / name
    _write(folder, {"name": name, "module": module, "project": module.replace("_", "-")})
    # Without ./ pip would look the name up in an index.
    path = shlex.quote(str(folder) if folder.is_absolute() else f"./{folder}")
    source = folder / "src" / module
    print(
        f"Wrote the plugin {name} to {folder}. In the environment that has ivs:\n\n"
        f"    python -m pip install -e {path}\n"
        f"    ivs check {name}\n"
        f"    ivs run {name}\n\n"
        f"Then put your own group in {source / 'group.py'}, and a Lagrangian that has its\n"
        f"symmetry in {source / 'problem.py'}. The problem's group= ties the two together."
    )
    return 0


def _require_unused(name: str, module: str) -> None:
    from ivs_core.registry.catalogue import installed

    for report in installed().report():
        if name == report.name or any(name in names for names in report.names.values()):
            raise InputError(
                f"The name {name!r} is taken by the plugin {report.name} ({report.origin}). "
                "Choose another."
            )
    if util.find_spec(module) is not None:
        raise InputError(f"A module {module} is installed already. Choose another name.")


def _write(folder: Path, values: dict[str, str]) -> None:
    try:
        folder.mkdir()
    except FileExistsError:
        raise InputError(f"{folder} exists already. Choose another name, or --into.") from None
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror}. {_ELSEWHERE}"
        ) from None
    templates = resources.files("ivs_core.cli") / "template"
    try:
        for source, target in _FILES.items():
            text = (templates / f"{source}.in").read_text(encoding="utf-8")
            path = folder / Template(target).substitute(values)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(Template(text).substitute(values), encoding="utf-8")
    except OSError as error:
        shutil.rmtree(folder, ignore_errors=True)
        raise InputError(f"Cannot write into {folder}: {error.strerror}. {_ELSEWHERE}") from None
