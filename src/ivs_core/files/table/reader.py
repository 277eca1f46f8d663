"""A table of points, as a spreadsheet, a script or a person saved it."""

from __future__ import annotations

import array
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from sympy import Derivative, Expr

from ivs_core.errors import InputError, shown
from ivs_core.files.table.layout import (
    Layout,
    Line,
    find_layout,
    find_unnamed_layout,
    is_point,
    split,
)
from ivs_core.files.table.numbers import Numbers
from ivs_core.files.text import fault, read_text
from ivs_core.files.values import meanings
from ivs_core.formulas.names import as_items, canonical, read_name
from ivs_core.graph.function import Array
from ivs_core.storage.atomic import PathLike, as_path

MEGABYTES = 64
_LONGEST_LINE = 100_000
_EMPTY = re.compile(r"""[\s,;|"]*+""")
# A line, which goes on past a line break inside a quoted cell.
_ROW = re.compile(r"""(?:(?<![^,;\t|\n])"(?:[^"]|""){0,2000}+"(?![^,;\t|\n])|[^\n"]++|")++""")


def read_points(path: PathLike, coordinates: Sequence[str | Expr]) -> Array:
    """Read a table of points from a text file, such as a spreadsheet's `.csv`.

    A header row names the columns, in any order. Columns that are not asked for are ignored, so a
    table that `solution.save` wrote can be read back. A table with no header must have just the
    columns that are asked for, in that order.

    Commas, semicolons, tabs, `|` or spaces may separate the cells, and numbers may have decimal
    points or decimal commas. A title above the header, empty rows, and comments that start with
    `#` and a space are skipped. The letter case of a heading is free where that is unambiguous.

    Args:
        path: The file, of at most 64 MB.
        coordinates: A list with the names of the columns to read, as text or SymPy symbols.

    Returns:
        An array with a row for each point, and a column for each of `coordinates`, in their
            order. A scheme's `solve` takes it as `points`, if it holds just the starting points.

    Raises:
        InputError: If the names are not distinct, the file cannot be read, a column is missing,
            or a cell is not a finite number. The message gives the file, the line and the cause.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("start.csv").write_text('''
        ... q,t,remark
        ... 0.5,0,let go
        ... 0.4998,0.01,
        ... ''')
        >>> ivs.read_points("start.csv", ["t", "q"]).tolist()
        [[0.0, 0.5], [0.01, 0.4998]]
    """
    file, names = as_path(path), list(map(_heading, as_items(coordinates, "the coordinates")))
    if not names or not all(names) or len(set(map(canonical, names))) < len(names):
        raise InputError(f"Name distinct columns, as in ['x', 'u'], not {shown(coordinates)}.")
    text = read_text(file, MEGABYTES, "Keep a long run in an .npz file.", names).content
    try:
        layout = find_layout(file, _lines(file, text), names)
    except InputError as error:
        if isinstance(coordinates, str) and re.search(r"[,\s]", coordinates):
            hint = "Give the names of several columns as a list, such as ['t', 'q']."
            raise InputError(f"{error}\n{hint}") from None
        raise
    return _rows(file, text, layout)


def read_graph(
    file: Path, name: str, independent: str, places: Sequence[int] | None = None
) -> Array:
    """The arguments and values of a function, from a table of two columns or from these `places`.

    Any headings will do. The argument comes first, unless they name the two the other way round.
    """
    text = read_text(file, MEGABYTES, "Keep fewer rows.").content
    layout, headings = find_unnamed_layout(file, _lines(file, text), places)
    rows = _rows(file, text, layout)
    if places is None and len(headings) == 2:
        # A unit may follow the name, as in "k (N/m)".
        words = [re.split(r"[\s(\[/]", each)[0] for each in headings]
        first, second = (meanings(word, [independent, name]) for word in words)
        if (first, second) == ([name], [independent]):
            return rows[:, ::-1]
        is_timed = second == [independent] or (not second and words[1].casefold() == "time")
        if first != [independent] and second != [name] and (first == [name] or is_timed):
            raise fault(
                file,
                layout.header_line,
                f"It is not clear which column is the argument of {name}. Name the argument's "
                f"column and then the value's, as in columns = {headings[::-1]}.",
            )
    return rows


def _rows(file: Path, text: str, layout: Layout) -> Array:
    names = list(layout.columns)
    numbers, values = Numbers(file, layout.separator), array.array("d")
    for number, line in _lines(file, text):
        if number > layout.header_line and not _is_comment(line, layout):
            cells = _cells(file, number, line, layout)
            values.extend(numbers.read(cells[layout.columns[n]], number, n) for n in names)
    if not values:
        cause = "There is no point below this header. Add a row of numbers for each point."
        raise fault(file, layout.header_line, cause)
    numbers.require_clear_mark()
    return np.array(values).reshape(-1, len(names))


def _heading(column: object) -> str:
    """Text may be any heading, such as "time (s)". It is empty for what names no column."""
    if isinstance(column, Derivative) and len(set(column.variables)) == 1:
        stem, by = _heading(column.expr), _heading(column.variables[0])
        return stem and f"{stem}_{by * len(column.variables)}"
    try:
        return read_name(column, "a column")
    except InputError:
        return column if isinstance(column, str) else ""


def _lines(path: Path, text: str) -> Iterator[Line]:
    """The lines that are not empty rows, with their numbers."""
    number, position = 1, 0
    for found in _ROW.finditer(text):
        number, position = number + text.count("\n", position, found.start()), found.start()
        if found.end() - position > _LONGEST_LINE:
            cause = f"The line is longer than {_LONGEST_LINE:,} characters. Give one point a line."
            raise fault(path, number, cause)
        if not _EMPTY.fullmatch(found[0]):
            yield number, found[0]


def _is_comment(line: str, layout: Layout) -> bool:
    """Neither a spreadsheet's #DIV/0! nor a point with the label "# 1" is a comment."""
    marked = line.lstrip()[:2] in ("# ", "#")
    return marked and (layout.separator == " " or not is_point(line, layout))


def _cells(path: Path, number: int, line: str, layout: Layout) -> list[str]:
    if "\n" in line and any(is_point(part, layout) for part in line.split("\n")[1:]):
        cause = "A quotation mark here is not closed before the next point's line. Remove it."
        raise fault(path, number, cause)
    cells = split(line, layout.separator)
    if len(cells) < layout.width or any(cells[layout.width :]):
        commas = layout.separator == "," and len(cells) > layout.width
        raise fault(
            path,
            number,
            f"Expected {layout.width} cells, but {shown(line)} has {len(cells)}. "
            + ("Decimal commas need semicolons between the cells. " if commas else "")
            + "If the line is not a point, start it with # and a space.",
        )
    return cells
