"""TOML as people type it, with the line of each key for the messages."""

from __future__ import annotations

import re
import tomllib
from pathlib import Path
from typing import Any

import attrs

from ivs_core.files.text import fault

Lines = dict[tuple[str, ...], int]

_MOST_DOTS = 16  # in one key; tomllib takes quadratic time and memory over them
_BLANK = "[ \t\u00a0\u2007\u202f\u3000]"
_NAME = r"(?:\w[\w\u0300-\u036f'′’″-]*+|\"[^\"\\\n]*+\"|'[^'\n]*+')"
_TOKEN = re.compile(
    rf"""
      ^{_BLANK}*+ \[\[? {_BLANK}*+ (?P<table>(?!\d)\w++) (?:\.(?P<entry>\w++))?
        {_BLANK}*+ \]\]? (?={_BLANK}*+(?:\#|$))
    | (?:^|(?<=[{{,])) {_BLANK}*+ (?:(?P<within>\w++)\.)? (?P<key>{_NAME}) {_BLANK}*+ =
    | (?P<verbatim> \#[^\n]*+
        | "{{3}} (?:[^"\\]|\\[\s\S]?|"(?!""))*+ "{{0,5}} | '{{3}} (?:[^']|'(?!''))*+ '{{0,5}}
        | " (?:[^"\\\n]|\\.?)*+ "? | ' [^'\n]*+ '? )
    | [“„”] (?P<curled>[^“”"\n]*+) [“”]
    | (?P<ellipsis>\.\.\.|…)
    | (?P<other>[.,=\n−]|(?![ \t]){_BLANK})
    """,
    re.VERBOSE | re.MULTILINE,
)
_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")
_HINTS = {
    r"=\s*[-+]?\d+,\d": "Write numbers with a decimal point.",
    r"=\s*[-+]?(\.\d|\d+\.(?!\d))": "Write a digit on both sides of a decimal point: 0.5, 10.0.",
    r"^\s*\w+\s*:": "Write key = value.",
    r"^\s*(;|//|%)": "Start a comment with #.",
    r"\\": "Formulas take no backslash: write sin(q), not LaTeX. Write a path with /.",
    r"^[^=\"'\[#]*[(^*/+][^=]*=": 'A formula as a key needs quotes: "sqrt(1 + u_x^2)" = 3.',
    r"=\s*\[?\s*[^\s\"'\[{][^\"'#]*(#|$)": 'Put text and formulas in quotes: q = "pi/2".',
    r"^[^=\[]*$": "Each line is key = value, a [table] or a comment that starts with #.",
}


@attrs.frozen
class Document:
    """`lines` holds the line of (key,) and of (table, key), where it is plain to see."""

    values: dict[str, Any]
    lines: Lines


class _TooDeep(ValueError):
    pass


def read_toml(path: Path, text: str) -> Document:
    try:
        strict, lines = _made_strict(text)
        return Document(tomllib.loads(strict), lines)
    except tomllib.TOMLDecodeError as error:
        raise fault(path, *_explained(str(error), text)) from None
    except (_TooDeep, RecursionError):
        cause = "Its keys or lists are nested too deeply. Remove the extra brackets or dots."
        raise fault(path, None, cause) from None
    except ValueError:
        raise fault(path, None, "A number has thousands of digits. Write it as 1e30.") from None


def read_value(text: str) -> Any:
    """A value from the command line: a number, true, false or a list as in TOML, or else text."""
    try:
        (value,) = tomllib.loads(_made_strict(f"value = {text}")[0]).values()
    except (ValueError, RecursionError):
        return {"True": True, "False": False}.get(text, text)
    return value


def _made_strict(text: str) -> tuple[str, Lines]:
    """Quote dots and keys such as μ and q'; undo a word processor's quotes, minuses and spaces."""
    lines: Lines = {}
    table: tuple[str, ...] = ()
    line, dots = 1, 0

    def mend(token: re.Match[str]) -> str:
        nonlocal table, line, dots
        line += token[0].count("\n")
        if token["table"]:
            table = (token["table"],)
            lines.setdefault(table, line)
            if entry := token["entry"]:
                lines.setdefault(table := (*table, entry), line)
            return re.sub(_BLANK, " ", token[0]).replace(f".{entry}", f'."{entry}"')
        if key := token["key"]:
            within, quoted = token["within"], key[0] in "\"'"
            place = (*table, *filter(None, [within]), key[1:-1] if quoted else key)
            lines.setdefault(place, line)
            return (f"{within}." if within else "") + (key if quoted else f'"{key}"') + " ="
        if token["curled"] is not None:
            return f'"{token["curled"]}"'
        if token["ellipsis"]:
            return '"..."'
        if sign := token["other"]:
            dots = dots + 1 if sign == "." else 0 if sign in ",=\n" else dots
            if dots > _MOST_DOTS:
                raise _TooDeep
            return sign if sign.isascii() else "-" if sign == "−" else " "
        return token[0]

    return _TOKEN.sub(mend, text), lines


def _explained(message: str, text: str) -> tuple[int, str]:
    rows, place = text.rstrip().split("\n"), _PLACE.search(message)
    line = min(int(place[1]), len(rows)) if place and place[1] else len(rows)
    row = "".join(c if c.isprintable() else " " for c in rows[line - 1].strip()[:100])
    cause = _PLACE.sub("", message)[:200]
    if "overwrite" in cause or "twice" in cause:
        return line, f"This key or table is given twice. Remove one.\n    {row}"
    hint = next((hint for sign, hint in _HINTS.items() if re.search(sign, row)), "")
    return (
        line,
        f"This is not TOML, the format of a problem file ({cause[:1].lower()}{cause[1:]}). "
        f"{hint}".strip()
        + f"\n    {row}",
    )
