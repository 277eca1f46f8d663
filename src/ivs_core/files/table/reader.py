"""A table of points, as a spreadsheet, a script or a person saved it."""

from __future__ import annotations

import array
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from sympy import Derivative, Expr

from ivs_core.errors import InputError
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
from ivs_core.formulas.names import as_items, canonical, read_name, shown
from ivs_core.graph.function import Array
from ivs_core.storage.atomic import PathLike, as_path

MEGABYTES = 64
_LONGEST_LINE = 100_000
_EMPTY = re.compile(r"""[\s,;|"]*+""")
# A line, which goes on past a line break inside a quoted cell.
_ROW = re.compile(r"""(?:(?<![^,;\t|\n])"(?:[^"]|""){0,2000}+"(?![^,;\t|\n])|[^\n"]++|")++""")


def read_points(path: PathLike, coordinates: Sequence[str | Expr]) -> Array:
    """The rows of a table, with a column for each of `coordinates`, in their order.

    A header row names the columns; others than these are ignored.
    """
    file, names = as_path(path), list(map(_heading, as_items(coordinates, "the coordinates")))
    if not names or not all(names) or len(set(map(canonical, names))) < len(names):
        raise InputError(f"Name distinct columns, as in ['x', 'u'], not {shown(coordinates)}.")
    text = read_text(file, MEGABYTES, "Keep a long run in an .npz file.", names).content
    return _rows(file, text, find_layout(file, _lines(file, text), names))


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
                f"It is not clear which column is the argument of {name}. Give it and then the "
                f"value's, as in columns = {headings[::-1]}.",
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
        raise fault(file, layout.header_line, "There is no point below this header.")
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
            cause = f"The line is longer than {_LONGEST_LINE:,} characters. Give a point a line."
            raise fault(path, number, cause)
        if not _EMPTY.fullmatch(found[0]):
            yield number, found[0]


def _is_comment(line: str, layout: Layout) -> bool:
    """Neither a spreadsheet's #DIV/0! nor a point with the label "# 1" is a comment."""
    marked = line.lstrip()[:2] in ("# ", "#")
    return marked and (layout.separator == " " or not is_point(line, layout))


def _cells(path: Path, number: int, line: str, layout: Layout) -> list[str]:
    if "\n" in line and any(is_point(part, layout) for part in line.split("\n")[1:]):
        raise fault(path, number, "A quotation mark here takes in the next point. Remove it.")
    cells = split(line, layout.separator)
    if len(cells) < layout.width or any(cells[layout.width :]):
        commas = layout.separator == "," and len(cells) > layout.width
        raise fault(
            path,
            number,
            f"Expected {layout.width} cells, but {shown(line)} has {len(cells)}. "
            + ("Decimal commas need semicolons between the cells. " if commas else "")
            + "Start a line that is no point with # and a space.",
        )
    return cells
