"""Text to tokens. Typographic spellings become plain ones here."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from typing import Literal, NamedTuple

from ivs_core.formulas.limits import Refusal
from ivs_core.formulas.names import continues_name, starts_name

_SPELLINGS = {
    "+": "+",
    "-": "-−–‐‑",
    "*": "*·×⋅∙•∗",
    "/": "/÷∕⁄",
    "^": "^ˆ",
    "'": "'′’‘´ʹʼ",
    "''": "″”",
    "'''": "‴",
    "''''": "⁗",
    "<=": "≤⩽",
    ">=": "≥⩾",
    **{sign: sign for sign in "()[],=√<>&|~"},
}
_SIGNS = {spelling: sign for sign, spellings in _SPELLINGS.items() for spelling in spellings}
PRIMES = {mark: len(sign) for mark, sign in _SIGNS.items() if sign[0] == "'"}  # how many each is
_PAIRS = {"**": "^", "<=": "<=", ">=": ">="}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?")
# Most tokens are these, and one match finds them with the spaces before them.
_PLAIN = re.compile(r"[ \n]*+(?:([A-Za-z_][A-Za-z0-9_]*+)(?![^\x00-\x7f])|([-+/^(),]|\*(?!\*)))")
_SPACES = re.compile(r"\s+")
_INVISIBLE = "\u200b\u2060\ufeff"
_ADVICE = {
    "{}": "Group with round brackets.",
    "\\": "LaTeX is not read; write sin(q), a/b and sqrt(x).",
    ".": "Write functions with no prefix, as in sin(q), and products with *.",
    "½⅓¼¾": "Write a fraction as (1/2).",
}


class Token(NamedTuple):
    kind: Literal["number", "name", "sign", "primes", "superscript", "end"]
    text: str
    position: int


def tokenize(text: str) -> Iterator[Token]:
    """The tokens of a text, and then one of kind "end"."""
    start = 0
    while start < len(text):
        if plain := _PLAIN.match(text, start):
            word, start = plain[plain.lastindex or 0], plain.end()
            yield Token("name" if plain.lastindex == 1 else "sign", word, start - len(word))
            continue
        character, end = text[start], start + 1
        if spaces := _SPACES.match(text, start):
            end = spaces.end()
        elif sign := _PAIRS.get(text[start : start + 2]):
            end += 1
            yield Token("sign", sign, start)
        elif sign := _SIGNS.get(character):
            yield Token("primes" if sign[0] == "'" else "sign", sign, start)
        elif match := _NUMBER.match(text, start):
            end = match.end()
            yield Token("number", match[0].replace("−", "-"), start)
        elif match := _SUPERSCRIPT.match(text, start):
            end = match.end()
            yield Token("superscript", match[0].translate(_RAISED), start)
        elif starts_name(character):
            while end < len(text) and continues_name(text[end]):
                end += 1
            yield Token("name", text[start:end], start)
        elif not (character.isspace() or character in _INVISIBLE):
            name = unicodedata.name(character, "unnamed").lower()
            advice = "".join(f" {tip}" for signs, tip in _ADVICE.items() if character in signs)
            raise Refusal(f"the character {character!r} ({name}) has no meaning.{advice}", start)
        start = end
    yield Token("end", "", len(text))
