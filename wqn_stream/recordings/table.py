"""Finds the table in a text file: its separator, header and rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..correction.detection.montage import electrodes_in
from ..errors import UserError
from ..inputs.units import microvolts_per
from .written_numbers import NUMBER, decimal_mark, is_value, mostly_numbers, to_numbers

SAMPLED_ROWS = 2000
BATCH_ROWS = 20_000
_SEPARATORS = ("\t", ";", "|", ",", " ")
# A spreadsheet's error, such as #DIV/0!, is a cell and no comment.
_COMMENT = re.compile(r"%|//|#(?!N/A$|[A-Z/0]+[!?]$)")
_SUMS = re.compile(r"(?i)(grand )?(totals?|sums?|summe|gesamt|somme|mean|average):?")

Row = tuple[int, list[str]]
"""A line's number and its cells."""


@dataclass(frozen=True)
class Table:
    preamble: str
    """All that stands above the first row of numbers."""
    names: list[str]
    """Per column, and empty where there is no header."""
    columns: list[np.ndarray]
    """Of floats, or of text."""
    cut_line: int | None
    """The last line, if it was cut short and is left out."""
    sums_line: int | None = None
    """The same, if it holds the columns' sums."""


def parse_table(text: str, decimal: str | None, text_names: str) -> Table:
    """Columns whose name matches `text_names` stay text, though they may begin with numbers."""
    separator = _separator(text)
    head = list(islice(_rows(text, separator), SAMPLED_ROWS))
    first = _first_row_of_numbers([cells for _, cells in head])
    body = [cells for _, cells in head[first:]]
    width = Counter(map(len, body)).most_common(1)[0][0]
    preamble = "\n".join(text.split("\n", head[first][0])[: head[first][0] - 1])
    names = _header([cells for _, cells in head[:first]], width)
    names = names or _commented_header(preamble, separator, width)
    if not names and width > 2 and body[0] == [str(index) for index in range(width)]:
        names, first, body = body[0], first + 1, body[1:]  # As pandas heads unnamed columns.
    if separator == "," and _may_be_one_column(body, names, decimal):
        separator, width, decimal = ";", 1, ","
        names = _header([cells for _, cells in head[:first]], width)
        body = [[",".join(cells)] for cells in body]
    decimal = decimal or decimal_mark(body, separator)
    width = max(width, len(names))
    is_numeric = [mostly_numbers([c[i] for c in body if i < len(c)]) for i in range(width)]
    for index, name in enumerate(names):
        is_numeric[index] &= not re.fullmatch(text_names, name, re.I)
    needed = min(Counter(map(len, body)).most_common(1)[0][0], width)

    rows = islice(_rows(text, separator), first, None)
    last_line = text.rstrip().count("\n") + 1
    last_filled = text.rstrip(' \t\n,;|"').count("\n") + 1
    batches, cut_line, sums_line = [], None, None
    while batch := list(islice(rows, BATCH_ROWS)):
        if batch[-1][0] >= last_filled and any(map(_SUMS.fullmatch, batch[-1][1][:1])):
            sums_line = batch.pop()[0]
        elif batch[-1][0] == last_line and len(batch[-1][1]) < needed:
            cut_line = batch.pop()[0]
        batches.append(_columns(batch, needed, is_numeric, decimal))
    columns = [np.concatenate(parts) for parts in zip(*batches, strict=True)]
    if not sums_line and _ends_in_sums(columns):
        columns, sums_line = [column[:-1] for column in columns], last_filled
    names = (names + [""] * width)[:width] if names else []
    return Table(preamble, names, columns, cut_line, sums_line)


def _ends_in_sums(columns: list[np.ndarray]) -> bool:
    """A spreadsheet's closing row. Its time or counter may be summed, left empty or carried on."""
    filled = [c for c in columns if c.dtype != object and np.isfinite(c[-1]) and c[-1] != 0]
    with np.errstate(invalid="ignore"):
        # A lone pulse that repeats at the end is its column's sum too.
        are_sums = [
            np.count_nonzero(c) > 3 and np.isclose(c[-1], np.nansum(c[:-1]), 1e-6, 0.006)
            for c in filled
        ]
        are_times = [(np.diff(c[:-1]) >= 0).all() and c[-2] > c[0] for c in filled if len(c) > 1]
    return any(are_sums) and all(map(max, are_sums, are_times))


def _rows(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        if separator == " ":
            cells = [cell for cell in cells if cell]
        if any(cells) and not _COMMENT.match(cells[0]):
            yield reader.line_num, cells


def _separator(text: str) -> str:
    """The first separator that most lines of numbers hold outside quotes."""
    lines = re.sub(r'"[^"\n]*"', "0", text[:200_000]).split("\n")
    lines = [line.strip(" ") for line in lines if re.match(r"[\s,;|]*[-+−.]?\d", line)]
    for separator in _SEPARATORS[:-1]:
        holding = [line for line in lines if separator in line]
        # In "1,5 2,5" the commas are decimal.
        spaced = separator == "," and all(re.fullmatch(r"(\S+\d +)+\S+", line) for line in holding)
        if 2 * len(holding) > len(lines) and not (spaced and ":" not in holding[0]):
            return separator
    return " " if 2 * sum(" " in line for line in lines) > len(lines) else ","


def _first_row_of_numbers(rows: list[list[str]]) -> int:
    body = [cells for cells in rows if mostly_numbers(cells)]
    if not body:
        raise UserError("it has no rows of numbers. Export the EEG as columns of numbers.")
    # A line such as "Rate,250" above the header is no row of the table.
    typical = body[len(body) // 2]
    filled = sum(map(bool, typical))
    return next(
        index
        for index, cells in enumerate(rows)
        if mostly_numbers(cells)
        and (_fits(cells, typical) or _is_spoilt_row(cells, typical, rows[:index][-1:]))
        and (2 * sum(map(bool, cells)) >= filled or all(map(mostly_numbers, rows[index:][:20])))
    )


def _fits(cells: list[str], typical: list[str]) -> bool:
    pairs = zip(cells, typical, strict=False)
    return all(is_value(cell) for cell, other in pairs if NUMBER.fullmatch(other))


def _is_spoilt_row(cells: list[str], typical: list[str], above: list[list[str]]) -> bool:
    """A row of numbers with a bad cell must be refused, and not taken for the header."""
    has_fractions = any(NUMBER.fullmatch(cell) and re.search(r"\d[.,]\d", cell) for cell in cells)
    is_below_names = any(len(row) == len(cells) and all(row) for row in above)
    return len(cells) == len(typical) and (has_fractions or is_below_names)


def _header(above: list[list[str]], width: int) -> list[str]:
    """The nearest row above the numbers that is as wide as they are, with any row of units."""
    units: list[str] = []
    for cells in reversed(above):
        cells = _rejoin_brackets(cells)
        filled = [cell for cell in cells if cell]
        is_title = width > 1 and bool(cells[0]) and len(filled) <= width / 2
        if is_title or not "".join(cells).strip("-=_"):
            continue
        if not units and _are_units(filled):
            units = [cell.strip("()[]-–—") for cell in cells]
            continue
        return list(map(_with_unit, cells, units + [""] * len(cells)))
    return [_with_unit("", unit) for unit in units]


def _with_unit(name: str, unit: str) -> str:
    is_stated = re.search(rf"[)\]]$|[_ /]{re.escape(unit)}$", name)
    return f"{name} ({unit})" if unit and not is_stated else name


def _are_units(cells: list[str]) -> bool:
    is_voltage = (microvolts_per(cell) is not None and not cell.isdecimal() for cell in cells)
    is_bracketed = all(re.fullmatch(r"[(\[].*[)\]]", cell) for cell in cells)
    is_dashed = all(re.fullmatch(r"(?i)[-–—]+|[(\[]?(m?s|sec|seconds|n/a)[)\]]?", c) for c in cells)
    return (
        any(is_voltage)
        or (is_dashed and len(cells) > 1)
        or (is_bracketed and not any(map(electrodes_in, cells)))
    )


def _commented_header(preamble: str, separator: str, width: int) -> list[str]:
    """A header in the last comment, where numpy puts it."""
    last = preamble.rstrip().rpartition("\n")[2]
    cells = [cell.strip() for cell in last.lstrip("# ").split(separator)]
    fits = last.startswith("#") and len(cells) == width > 1 and not re.search("[:=]", last)
    return cells if fits else []


def _rejoin_brackets(cells: list[str]) -> list[str]:
    """Mends a name such as MARKERS['a','b'], whose comma was not quoted."""
    names: list[str] = []
    for cell in cells:
        if names and sum(map(names[-1].count, "[(")) > sum(map(names[-1].count, "])")):
            names[-1] += f",{cell}"
        else:
            names.append(cell)
    return names


def _may_be_one_column(body: list[list[str]], names: list[str], decimal: str | None) -> bool:
    """Whether lines such as "1,5" are one number each. Raises if nothing tells."""
    halves = all(
        re.fullmatch(r"[-+−]?\d+(,\d+([eE][-+]?\d+)?)?", ",".join(cells)) for cells in body
    )
    if not halves or decimal == "." or len(names) > 1 or all(len(cells) == 1 for cells in body):
        return False
    has_leading_zero = any(
        re.match(r"0\d", cells[-1]) or "e" in cells[-1].lower() for cells in body
    )
    if decimal == "," or has_leading_zero or len(set(map(len, body))) > 1:
        return True
    raise UserError(
        f'"{",".join(body[0])}" may be two columns, or one with a decimal comma. '
        'Say which with --decimal "." or --decimal ",".'
    )


def _columns(
    rows: list[Row], needed: int, is_numeric: list[bool], decimal: str
) -> list[np.ndarray]:
    width = len(is_numeric)
    last_numeric = max(i for i in range(needed) if is_numeric[i])
    for line, cells in rows:
        if len(cells) <= last_numeric or any(cells[width:]):
            raise UserError(
                f"line {line} has {len(cells)} values, and the others have {needed}. "
                "Mend or remove that line."
            )
        cells += [""] * (width - len(cells))
    columns, lines = [], [line for line, _ in rows]
    for index, numeric in enumerate(is_numeric):
        cells = [row[index] for _, row in rows]
        columns.append(to_numbers(cells, lines, decimal) if numeric else np.array(cells, object))
    return columns
