"""The README's and the manual's code runs and prints what they show, and their links lead on."""

import os
import re
import runpy
import shlex
import sys
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from ivs_core.cli import main
from ivs_core.registry.catalogue import installed

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIALS = [page for page in PAGES if page.parent.name == "tutorials"]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)
NUMBER = re.compile(r"(-?\d[\d,]*\.?\d*(?:e[-+]?\d+)?)")
OF_THE_MACHINE = re.compile(r"in \S+ s\b|\S+ iterations|steps of \S+ to \S+")


def each_of(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    plt.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    plt.close("all")


@pytest.fixture
def pip_install(folder, monkeypatch):
    """What `pip install -e` does for a plugin, short of changing the environment."""
    modules = []

    def install(path):
        project = tomllib.loads((path / "pyproject.toml").read_text("utf-8"))["project"]
        ((name, module),) = project["entry-points"]["ivs"].items()
        (info := path / "src" / f"{module}-0.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 0\n")
        (info / "entry_points.txt").write_text(f"[ivs]\n{name} = {module}\n")
        modules.append(module)
        monkeypatch.syspath_prepend(path / "src")
        installed.cache_clear()

    yield install
    for name in [name for name in sys.modules if name.partition(".")[0] in modules]:
        del sys.modules[name]
    installed.cache_clear()


def run_python(code, names):
    (script := Path("block.py")).write_text(code, "utf-8")
    return runpy.run_path(str(script), names, run_name="__main__")


def words_and_numbers(output):
    parts = NUMBER.split(OF_THE_MACHINE.sub("", output))
    numbers = [float(part.replace(",", "")) for part in parts[1::2]]
    return " ".join(parts[::2]).split(), numbers


@each_of([p for p in PAGES if p not in TUTORIALS and "```python" in p.read_text("utf-8")])
def test_the_code_runs(page, folder):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    run_python("\n".join(code for language, code, _ in blocks if language == "python"), {})


@each_of(TUTORIALS)
@pytest.mark.filterwarnings("ignore::ivs_core.IVSWarning")
def test_a_tutorial_gives_its_output_and_its_pictures(page, folder, pip_install, capsys):
    text, names, is_whole = page.read_text("utf-8"), {}, True
    for language, code, shown in BLOCK.findall(text):
        if "1_000_000" in code and "FULL_TUTORIALS" not in os.environ:  # .ci/run sets it.
            code, is_whole = code.replace("1_000_000", "10_000"), False
        if file := re.match(r"# File: (\S+)", code):
            assert Path(file[1]).exists()  # The reader replaces a file of the template.
            Path(file[1]).write_text(code, "utf-8")
        elif language == "python":
            names = run_python(code, names)
        else:
            for program, *words in map(shlex.split, code.splitlines()):
                if program == "ivs":
                    assert main(words) == 0
                else:
                    assert words[:3] == ["-m", "pip", "install"]
                    pip_install(folder / words[-1].removesuffix("[test]"))
        words, numbers = words_and_numbers(capsys.readouterr().out)
        if shown:
            assert words == words_and_numbers(shown)[0]
        if shown and is_whole:
            # Round-off, and the steps that it tips, differ between processors.
            assert numbers == pytest.approx(words_and_numbers(shown)[1], rel=0.03, abs=1e-9)
    pictures = re.findall(r"\(\.\./images/(.*?)\)", text)
    assert sorted(pictures) == sorted(path.name for path in folder.glob("*.png"))


@each_of(PAGES)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
