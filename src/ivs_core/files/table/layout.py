"""Where a table's header is, what separates its cells, and which columns hold the coordinates."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import NoReturn

import attrs

from ivs_core.errors import shown
from ivs_core.files.table.numbers import is_number
from ivs_core.files.text import fault
from ivs_core.files.values import meanings

Line = tuple[int, str]

_SEPARATORS = (";", "\t", ",", "|", " ")
_MOST_TITLE_LINES = 200
_NAME_TWO = 'Say which two hold the function, as in {file = "…", columns = ["time", "force"]}.'
_LONGEST_OPENING = 200_000  # characters in which a header is looked for


@attrs.frozen
class Layout:
    header_line: int  # 0 where there is none
    separator: str
    columns: Mapping[str, int]
    width: int


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in line.split()]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    (cells,) = csv.reader([line.replace("\n", " ")], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in cells]


def find_layout(path: Path, lines: Iterable[Line], names: Sequence[str]) -> Layout:
    """The header is the last line that names every coordinate before the first row of numbers.

    A title may name them too. A table with no header has just the coordinates, in order.
    """
    opening: list[Line] = []
    layout, length = None, 0
    for number, line in islice(lines, _MOST_TITLE_LINES):
        if layout and is_point(line, layout):
            break
        opening.append((number, line))
        layout = _as_header(path, number, line, names) or layout
        if (length := length + len(line)) > _LONGEST_OPENING:
            break
    if layout:
        return layout
    if not opening:
        raise fault(path, None, f"The file is empty. Expected the columns {', '.join(names)}.")
    return _without_header(opening, names) or _refuse(path, opening, names)


def find_unnamed_layout(
    path: Path, lines: Iterable[Line], places: Sequence[int] | None
) -> tuple[Layout, list[str]]:
    """The layout of these columns, or of a table of just two, with their headings if it has any."""
    opening, wanted = list(islice(lines, _MOST_TITLE_LINES)), places or (0, 1)
    columns = {f"column {k + 1}": k for k in wanted}
    for first, (number, line) in enumerate(opening):
        for separator in () if line.lstrip().startswith("#") else _SEPARATORS:
            cells = _headings(line, separator)
            if not is_point(line, layout := Layout(0, separator, columns, len(cells))):
                continue
            if places is None and len(cells) > 2:
                raise fault(path, number, f"The table has {len(cells)} columns. {_NAME_TWO}")
            # A faulty first row must not pass for the header.
            while first and _has_number(opening[first - 1][1], separator):
                first -= 1
            number, header = opening[first - 1] if first else (0, "")
            headings = _headings(header, separator)
            if separator != " " and len(headings) > len(cells):
                if places is None and not header.lstrip().startswith("#"):
                    cause = f"This header names {len(headings)} columns. {_NAME_TWO}"
                    raise fault(path, number, cause)
                layout = attrs.evolve(layout, width=len(headings)) if places else layout
            return attrs.evolve(layout, header_line=number), headings
    which = " and ".join(str(k + 1) for k in wanted)
    raise fault(path, None, f"No row has numbers in the columns {which}. {_NAME_TWO}")


def _has_number(line: str, separator: str) -> bool:
    return not line.lstrip().startswith("# ") and any(map(is_number, split(line, separator)))


def _headings(line: str, separator: str) -> list[str]:
    # NumPy writes a header as a comment, and an apostrophe marks text in a spreadsheet.
    cells = [_unquoted(cell) for cell in split(line.removeprefix("#"), separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _unquoted(cell: str) -> str:
    return cell[1:].removesuffix("'") if cell.startswith("'") else cell


def _as_header(path: Path, number: int, line: str, names: Sequence[str]) -> Layout | None:
    for separator in _SEPARATORS:
        cells = _headings(line, separator)
        meant = [meanings(cell, names) for cell in cells]
        if not {name for each in meant for name in each} >= set(names):
            continue
        columns = {}
        for name in names:
            places = [k for k, cell in enumerate(cells) if cell == name]
            places = places or [k for k, each in enumerate(meant) if name in each]
            if len(places) > 1 and separator == " " and not set(cells) <= set(names):
                return None  # a sentence
            if len(places) > 1 or len(meant[places[0]]) > 1:
                cause = (
                    f"It is not clear which column is {name}. Give exactly one column the "
                    f"heading {name}."
                )
                raise fault(path, number, cause)
            columns[name] = places[0]
        return Layout(number, separator, columns, len(cells))
    return None


def is_point(line: str, layout: Layout) -> bool:
    cells = split(line, layout.separator)
    return all(k < len(cells) and is_number(cells[k]) for k in layout.columns.values())


def _without_header(opening: Sequence[Line], names: Sequence[str]) -> Layout | None:
    """Only if no line could be a header that names other columns, or another order."""
    comments = [line for _, line in opening if line.lstrip().startswith("#")]
    rows = [line for _, line in opening if not line.lstrip().startswith("#")]
    for separator in _SEPARATORS if rows else ():
        cells = _headings(rows[0], separator)
        if len(cells) == len(names) and all(map(is_number, cells)):
            if any(_count_named(line, separator, names) for line in comments):
                return None
            return Layout(0, separator, {name: k for k, name in enumerate(names)}, len(names))
    return None


def _count_named(line: str, separator: str, names: Sequence[str]) -> int:
    return sum(bool(meanings(cell, names)) for cell in _headings(line, separator))


def _refuse(path: Path, opening: Sequence[Line], names: Sequence[str]) -> NoReturn:
    """Name the line that is most like the header, and what it lacks."""
    number, line, separator = max(
        ((*each, separator) for each in opening for separator in _SEPARATORS),
        key=lambda tried: _count_named(tried[1], tried[2], names),
    )
    found = {name for cell in _headings(line, separator) for name in meanings(cell, names)}
    raise fault(
        path,
        number,
        f"Expected a header with the columns {', '.join(names)}, but {shown(line)} has no "
        f"{' or '.join(name for name in names if name not in found)}. Head each column with "
        "its name alone, with no unit.",
    )
