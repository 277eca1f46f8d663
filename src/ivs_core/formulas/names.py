"""What may be a name, and when two spellings are one name."""

from __future__ import annotations

import functools
import unicodedata
from collections.abc import Iterable, Mapping, Set
from typing import Any

import sympy
from sympy.core.function import AppliedUndef, UndefinedFunction

from ivs_core.errors import InputError, shown
from ivs_core.formulas.latex_names import without_latex
from ivs_core.formulas.subscripts import name_of

MAX_NAME_LENGTH = 100
_DOTS = {"\u0307": 1, "\u0308": 2}


@functools.lru_cache(maxsize=2**18)
def symbol_named(name: str) -> sympy.Symbol:
    """SymPy remembers only a thousand symbols, and compares two copies of one slowly."""
    return sympy.Symbol(name)


def starts_name(character: str) -> bool:
    return character == "_" or unicodedata.category(character) in ("Lu", "Ll", "Lt", "Lo")


def continues_name(character: str) -> bool:
    return (
        starts_name(character)
        or unicodedata.category(character) in ("Nd", "Mn")
        or (unicodedata.decomposition(character).startswith("<sub>") and character.isalnum())
    )


def canonical(name: str) -> str:
    r"""The form in which names are compared: the micro sign and \mu are μ, and m₁ is m1."""
    return unicodedata.normalize("NFKC", _plain(name))


def undotted(name: str) -> tuple[str, int]:
    """A canonical name without Newton's dots on its first letter, and how many it had."""
    letters = unicodedata.normalize("NFD", name)
    if letters[1:2] not in _DOTS:
        return name, 0
    return canonical(letters[0] + letters[2:]), _DOTS[letters[1]]


def _is_name(text: str) -> bool:
    if text.isascii():
        return text.isidentifier() and len(text) <= MAX_NAME_LENGTH
    return (
        0 < len(text) <= MAX_NAME_LENGTH and starts_name(text[0]) and all(map(continues_name, text))
    )


def _plain(text: str) -> str:
    """A name in LaTeX as a legal one. Any other text stays as it is."""
    plain = without_latex(text)
    return plain if plain != text and _is_name(plain) else text


def read_name(value: object, what: str) -> str:
    """The name of a string, a SymPy symbol or a SymPy function such as u(x), with no LaTeX."""
    named = isinstance(value, sympy.Symbol | AppliedUndef | UndefinedFunction)
    name = value.name if named else value  # type: ignore[attr-defined]
    if isinstance(value, sympy.Indexed):
        name = name_of(value)
    if not (isinstance(name, str) and _is_name(name := _plain(name))):
        raise InputError(
            f"{shown(value)} cannot name {what}. A name is a letter followed by letters, digits "
            f"or underscores, {MAX_NAME_LENGTH} at most, or LaTeX such as \\theta_{{1}}; give "
            "several names as a list."
        )
    return str(name)


def as_items(value: Any, what: str) -> tuple[Any, ...]:
    """The items of a list. A lone string or expression is one item."""
    if isinstance(value, sympy.MatrixBase | sympy.Tuple):
        return tuple(value)
    if isinstance(value, Set | Mapping):
        raise InputError(f"Give {what} as a list, in order, not as a {type(value).__name__}.")
    if isinstance(value, str | bytes | sympy.Basic) or not isinstance(value, Iterable):
        return (value,)
    return tuple(value)


def require_distinct(names: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if (key := canonical(name)) in seen:
            also = "" if seen[key] == name else f" (once spelt {seen[key]!r})"
            raise InputError(f"The name {name!r} is declared twice{also}. Rename one of the two.")
        seen[key] = name
