"""The one place where the bytes of a user's file become text."""

from __future__ import annotations

import codecs
from collections.abc import Sequence
from pathlib import Path

import attrs

from ivs_core.errors import InputError
from ivs_core.storage.atomic import unreadable

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ("cp1252", "cp1253", "cp1250", "cp1251")
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or an archive",
    b"\xd0\xcf\x11\xe0": "a workbook or a Word document",
    b"{\\rtf": "rich text",
    b"\x1f\x8b": "compressed",
}


@attrs.frozen
class Text:
    """Lines end in \\n. `code_page` is the one assumed for a file that is not Unicode."""

    content: str
    code_page: str | None = None


def fault(path: Path, line: int | None, cause: object) -> InputError:
    return InputError(f"{path}{f', line {line}' if line else ''}: {cause}")


def read_text(path: Path, megabytes: int, advice: str, names: Sequence[str] = ()) -> Text:
    """A file's text. `names` that it should hold tell one code page from another."""
    try:
        with path.open("rb") as stream:
            data = stream.read(megabytes * 10**6 + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    if len(data) > megabytes * 10**6:
        raise fault(path, None, f"The file is larger than the limit of {megabytes} MB. {advice}")
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            cure = "Save it as plain text (CSV or TOML)."
            if path.suffix.lower() == ".npz":
                cure = "If it is a saved run, open it with ivs.load, or continue it with --resume."
            raise fault(path, None, f"The file is {kind}. {cure}")
    text, code_page = _decoded(path, data, names)
    # Joined files have marks inside them, and DOS ended a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\r\n", "\n")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise fault(path, line, "There is binary data here. Save the file as UTF-8 text.")
    return Text(text, code_page)


def _decoded(path: Path, data: bytes, names: Sequence[str]) -> tuple[str, str | None]:
    declared = _unicode_form(data)
    try:
        return data.decode(declared or "utf-8"), None
    except UnicodeDecodeError as error:
        if declared:
            line = data[: error.start].decode(declared, "replace").count("\n") + 1
            cause = f"The file starts as {declared.upper()} but breaks off here. Save it again."
            raise fault(path, line, cause) from None
    # UTF-8 with a stray byte pasted in. The byte becomes U+FFFD, which no name or number may hold.
    text = data.decode("utf-8", "replace")
    if len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd"):
        return text, None

    def spells_the_names(page: str) -> bool:
        opening = data[:100_000].decode(page, "replace").casefold()
        return all(name.casefold() in opening for name in names)

    page = next(filter(spells_the_names, _CODE_PAGES), _CODE_PAGES[0])
    return data.decode(page, "replace"), page


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero half of each ASCII character.
    opening = data[:4096]
    even, odd = opening[::2].count(0), opening[1::2].count(0)
    if max(even, odd) > max(len(opening) / 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
