"""What a user may say about a file that does not speak for itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

from trialkit import arguments
from trialkit.cautions import in_python, named
from trialkit.errors import DesignError

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]

DATE_ORDERS: tuple[str, ...] = get_args(DateOrder)
DECIMAL_MARKS: tuple[str, ...] = get_args(DecimalMark)
MISSING = ("NA", "N/A", "n/a", ".", "#N/A", "NULL", "NaN", "nan", "<NA>")


@dataclass(frozen=True)
class ReadOptions:
    """None means: tell from the file."""

    sheet: str | int | None = None
    header_row: int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    missing: tuple[str, ...] = MISSING
    text: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.sheet is not None and not isinstance(self.sheet, str):
            object.__setattr__(self, "sheet", arguments.whole("sheet", self.sheet))
        if self.header_row is not None:
            object.__setattr__(self, "header_row", arguments.whole("header_row", self.header_row))
        if self.decimal is not None:
            arguments.choice("decimal", self.decimal, DECIMAL_MARKS)
        if self.date_order is not None:
            arguments.choice("date_order", self.date_order, DATE_ORDERS)
        if self.separator is not None and (
            not isinstance(self.separator, str)
            or len(self.separator) != 1
            or self.separator in '"\r\n'
        ):
            raise DesignError(f"separator must be one character, not {self.separator!r}.")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise DesignError(
                    f"Unknown encoding {self.encoding!r}. Examples: 'utf-8', 'cp1252', 'cp932'."
                ) from None


def settle(option: str, *values: str | int) -> str:
    """The sentence that names the option which settles an ambiguity."""
    choices = " or ".join(named(option, value) for value in values)
    return f"Settle it with {choices}{in_python(' in tk.read_table')}."
