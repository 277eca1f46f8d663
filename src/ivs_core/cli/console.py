"""Output that survives any terminal: one that cannot show Greek, or a pipe that has closed."""

from __future__ import annotations

import codecs
import io
import os
import sys
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_SIGNS = {"−": "-", "–": "-", "·": "*", "×": "*", "′": "'", "√": "sqrt", "∂": "d/d", "∞": "inf"}


@contextmanager
def plain_console() -> Iterator[None]:
    """Spell out what the terminal cannot show, and give each warning one line."""
    codecs.register_error("ivs.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="ivs.spell")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        yield


def complain(message: str) -> None:
    """A message on the standard error, after all that has been printed so far."""
    with suppress(OSError):
        print(end="", flush=True)
    with suppress(OSError):
        print(f"ivs: {message}", file=sys.stderr)


def flush_output() -> bool:
    """Whether the standard output took all that was printed."""
    try:
        print(end="", flush=True)
    except OSError:
        # Python flushes once more at exit, and would report the same error there.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return False
    return True


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    complain("warning: " + " ".join(str(message).split()))


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"] and len(words) == 4:
        letter = words[3].lower().replace("lamda", "lambda")
        return letter.title() if words[1] == "CAPITAL" else letter
    plain = unicodedata.normalize("NFKC", character)
    if plain.isascii():
        return "^" * (words[:1] == ["SUPERSCRIPT"]) + plain
    return character.encode("ascii", "backslashreplace").decode()
