"""Numbers as people and spreadsheets write them."""

import re
from typing import Any

import numpy as np

from ..errors import UserError

_ACCOUNTING_NEGATIVE = re.compile(r"\(\d[\d.,' ]*\)|\d[\d.,' ]*-")
NUMBER = re.compile(
    rf"[-+−]?(\d[\d.,' ]*|[.,]\d+)(e[-+]?\d+)?|[-+]?(nan|inf)|{_ACCOUNTING_NEGATIVE.pattern}", re.I
)
_MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")


def in_full(value: Any) -> str:
    """With every digit, and no exponent."""
    return (
        str(value) if isinstance(value, np.integer) else np.format_float_positional(value, trim="-")
    )


def is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) or cell.lower() in _MISSING


def mostly_numbers(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in ("", "na", "n/a", "#n/a", "null")]
    return bool(filled) and 2 * sum(bool(NUMBER.fullmatch(cell)) for cell in filled) >= len(filled)


def decimal_mark(body: list[list[str]], separator: str) -> str:
    numbers = [cell for cells in body for cell in cells if NUMBER.fullmatch(cell)]
    with_comma = [cell.strip("()-") for cell in numbers if "," in cell]
    if not with_comma:
        return "."
    for cell in with_comma:
        if "." in cell:
            return "," if cell.rindex(",") > cell.rindex(".") else "."
    if not all(re.fullmatch(r"[-+−]?[1-9]\d{0,2}(,\d{3})+", cell) for cell in with_comma):
        return ","
    if any("." in cell or cell.count(",") > 1 for cell in numbers):
        return "."
    if separator == ";":
        return ","
    raise UserError(
        f'the comma in "{with_comma[0]}" may mark decimals or thousands. '
        'Say which mark is decimal with --decimal "," or --decimal ".".'
    )


def to_numbers(cells: list[str], lines: list[int], decimal: str) -> np.ndarray:
    if decimal == ".":
        try:
            return np.array(cells, float)
        except ValueError:
            pass
    return np.array([_number(cell, line, decimal) for cell, line in zip(cells, lines, strict=True)])


def _number(cell: str, line: int, decimal: str) -> float:
    if cell.lower() in _MISSING:
        return np.nan
    signed = "-" + cell.strip("()-") if _ACCOUNTING_NEGATIVE.fullmatch(cell) else cell
    whole, mark, fraction = signed.replace("−", "-").partition(decimal)
    if re.fullmatch(r"[-+]?\d{1,3}([.,' ]\d{3})+", whole):
        whole = re.sub(r"[^-+\d]", "", whole)
    try:
        if "." in whole:
            raise ValueError
        return float(whole + "." * bool(mark) + fraction)
    except ValueError:
        raise UserError(
            f'"{cell}" on line {line} is no number with "{decimal}" as its decimal mark. '
            "Mend or remove that line."
        ) from None
