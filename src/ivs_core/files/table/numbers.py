"""The numbers of a table, which may have decimal points or decimal commas but not both."""

from __future__ import annotations

import math
import re
from pathlib import Path

from ivs_core.errors import shown
from ivs_core.files.text import fault
from ivs_core.files.values import DECIMAL

_PLAIN = str.maketrans({",": ".", "−": "-", "–": "-", "d": "e", "D": "e"})  # 1D-3 is Fortran's
_LIKE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}")
_NAMES = {".": "point", ",": "comma"}


def is_number(cell: str) -> bool:
    return DECIMAL.fullmatch(cell.translate(_PLAIN)) is not None


class Numbers:
    """Reads cells, and keeps what they show of the table's decimal mark."""

    def __init__(self, path: Path, separator: str) -> None:
        self._path = path
        self._usual_mark = "," if separator == ";" else "."
        self._first: tuple[str, str, int] | None = None  # mark, cell, line
        self._certain = False

    def read(self, cell: str, line: int, column: str) -> float:
        plain = cell.translate(_PLAIN)
        if not DECIMAL.fullmatch(plain) or not math.isfinite(value := float(plain)):
            cause = f"{shown(cell)}, not a finite number" if cell else "empty"
            hint = " Write digits alone, with no unit and no mark between thousands."
            if not any(map(str.isdigit, cell)):
                hint = " Write a number there, or remove the row."
            raise fault(self._path, line, f"{column} is {cause}.{hint}")
        if "." in plain:
            mark = "," if "," in cell else "."
            self._first = first = self._first or (mark, cell, line)
            if mark != first[0]:
                raise fault(
                    self._path,
                    line,
                    f"{shown(cell)} has a {_NAMES[mark]}, and {shown(first[1])} on line {first[2]} "
                    f"a {_NAMES[first[0]]}. Use one decimal mark, and none between thousands.",
                )
            self._certain = self._certain or not _LIKE_THOUSANDS.fullmatch(plain)
        return value

    def require_clear_mark(self) -> None:
        """Refuse 1,234 where neither the separator nor another number says what it is."""
        if self._first and not self._certain and self._first[0] != self._usual_mark:
            mark, cell, line = self._first
            raise fault(
                self._path,
                line,
                f"The {_NAMES[mark]} in {cell} may mark decimals or thousands. "
                f"Write {cell}0 or {cell.replace(mark, '')}.",
            )
