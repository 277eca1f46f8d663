"""The docstrings are the reference: each is complete, and its example runs."""

import doctest
import inspect
import re
from pathlib import Path

import attrs
import matplotlib
import numpy as np
import pytest

import ivs_core as ivs
import ivs_core.testing

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (ivs, ivs_core.testing)
    for name in module.__all__
}
each_name = pytest.mark.parametrize("name", PUBLIC)


def section(documented, title):
    found = re.search(rf"^{title}:\n((?:(?:    .*)?\n)+)", f"{inspect.getdoc(documented)}\n", re.M)
    return found.group(1) if found else ""


def entries(documented, title):
    return re.findall(r"^    \**(\w+)(?: \(.*?\))?:", section(documented, title), re.M)


def members(cls):
    """Those that ivs defines, with the fields of an attrs class."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("ivs_core")]
    names = {name for base in ours for name in vars(base)}
    names |= {field.name for field in attrs.fields(cls)} if attrs.has(cls) else set()
    return sorted(name for name in names if not name.startswith("_"))


def methods(cls):
    if not inspect.isclass(cls):
        return {}
    found = {name: getattr(cls, name, None) for name in members(cls)}
    return {name: each for name, each in found.items() if inspect.isfunction(unbound(each))}


def unbound(method):
    return getattr(method, "__func__", method)


FIRST_OWNERS = {
    unbound(method): name for name in reversed(PUBLIC) for method in methods(PUBLIC[name]).values()
}


def gaps(function):
    signature = inspect.signature(function)
    arguments = [name for name in signature.parameters if name != "self"]
    if (described := entries(function, "Args")) != arguments:
        yield f"Args has {described}, not {arguments}"
    if signature.return_annotation not in (None, "None") and not section(function, "Returns"):
        yield "no Returns"


@each_name
def test_the_docstring_is_complete(name):
    public = PUBLIC[name]
    missing = [] if ">>> " in section(public, "Examples") else ["no Examples"]
    if inspect.isfunction(public):
        missing += gaps(public)
        missing += [] if section(public, "Raises") else ["no Raises"]
    elif inspect.isclass(public):
        told = {*entries(public, "Args"), *entries(public, "Attributes")}
        for member in members(public):
            value = getattr(public, member, None)
            is_field = value is None or inspect.ismemberdescriptor(value)
            if member in methods(public):
                missing += [f"{member}: {gap}" for gap in gaps(value)]
            elif member not in told and (is_field or not inspect.getdoc(value)):
                missing.append(f"{member} is not described")
    assert missing == []


@each_name
def test_the_examples_run(name, tmp_path, monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    public = PUBLIC[name]
    # An inherited method's example runs once, with the first class that has it.
    own = [each for each in methods(public).values() if FIRST_OWNERS[unbound(each)] == name]
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for documented in [public, *own]:
        text, names = inspect.getdoc(documented) or "", {"ivs": ivs, "np": np}
        runner.run(doctest.DocTestParser().get_doctest(text, names, name, None, None))
    assert runner.tries and not runner.failures


def test_the_site_shows_every_public_name():
    pages = (Path(__file__).parents[1] / "docs" / "reference").glob("*.md")
    shown = re.findall(r"^::: (\S+)", "".join(page.read_text("utf-8") for page in pages), re.M)
    assert set(PUBLIC) <= set(shown)
