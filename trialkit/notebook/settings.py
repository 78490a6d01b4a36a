"""A page's settings: each is typed as text, kept in the address as text, and read here."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

from trialkit import arguments
from trialkit.errors import DesignError

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")


@dataclass(frozen=True)
class Setting:
    """One control of a `Page`, from `number`, `numbers`, `choice`, `text` or `upload`."""

    label: str
    default: str
    read: Callable[[str], Any]
    kind: Literal["box", "choice", "upload"] = "box"
    options: Sequence[str] = ()
    wide: bool = False
    needs: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    arguments: Sequence[str] = ()

    def gives(self, *arguments: str) -> Setting:
        """The same setting, which the page names wherever a message speaks of these arguments.

        Args:
            *arguments: The library's names for it, where they differ from the page's.
        """
        return replace(self, arguments=arguments)

    def when(self, **values: Any) -> Setting:
        """The same setting, shown and used only while others have these values.

        Args:
            **values: For each setting listed earlier, its value or a list of values.
        """
        needs = {name: v if isinstance(v, list) else [v] for name, v in values.items()}
        return replace(self, needs=needs)


def number(
    label: str, value: float | None, *, whole: bool = False, optional: bool = False, **limits: float
) -> Setting:
    """A box that takes any number within its limits, and keeps it as typed.

    Args:
        label: The text above it, with the unit.
        value: The number that it starts with; None for an empty box, which may stay empty.
        whole: Whether it must be a whole number, which it then gives as an int.
        optional: Whether the box may be emptied, which gives None.
        **limits: Any of `above`, `at_least`, `below` and `at_most`. Where they allow no more than
            1, a percentage such as 2.5% is read too.

    Returns:
        The setting.
    """

    def read(typed: str) -> float | None:
        if not typed.strip() and (optional or value is None):
            return None
        return _read_number(label, typed, whole, limits)

    return Setting(label, "" if value is None else _typed(value), read)


def numbers(
    label: str,
    values: Sequence[float],
    *,
    whole: bool = False,
    optional: bool = False,
    **limits: float,
) -> Setting:
    """A box for a list of numbers, such as `0.5, 0.75, 1`.

    Args:
        label: The text above it, with the unit.
        values: The numbers that it starts with. If there are none, it may stay empty.
        whole: Whether they must be whole numbers.
        optional: Whether the box may be emptied.
        **limits: Those of each number, as for `number`.

    Returns:
        The setting, which gives a list.
    """

    def read(typed: str) -> list[float]:
        if re.search(r"\d,\d", typed) and re.search(r"[\s;]|(^|,)0,|,0\d", typed.strip()):
            raise DesignError(
                f"“{label}” is unclear as {typed!r}. Write decimals with a point, and a comma and "
                "a space between the numbers."
            )
        parts = re.findall(r"[^\s,;]+", typed)
        if values and not (parts or optional):
            raise DesignError(f"“{label}” needs at least one number.")
        return [_read_number(label, part, whole, limits) for part in parts]

    return Setting(label, ", ".join(map(_typed, values)), read, wide=len(values) > 3)


def choice(label: str, options: Mapping[str, Any] | Sequence[str]) -> Setting:
    """A list to choose from, which starts at its first option.

    Args:
        label: The text above it.
        options: The options' words; or each one's words and the value that it gives. A link may
            leave out a remark in brackets at an option's end.

    Returns:
        The setting.
    """
    values = dict(options) if isinstance(options, Mapping) else {each: each for each in options}
    words = list(values)

    def read(chosen: str) -> Any:
        chosen = next(
            (w for w in words if w.startswith(f"{chosen} (") and chosen not in words), chosen
        )
        return values[arguments.choice(f"choice of “{label}”", chosen, words)]

    return Setting(label, words[0], read, "choice", words, wide=max(map(len, words)) > 20)


def text(label: str, value: str = "", *, wide: bool = False) -> Setting:
    """A box for text, such as the name of a column. Pass a formula through `typed_formula`.

    Args:
        label: The text above it.
        value: The text that it starts with.
        wide: Whether it takes a whole row.

    Returns:
        The setting, which gives the text without its outer spaces.
    """
    return Setting(label, value, str.strip, wide=wide)


def upload(label: str) -> Setting:
    """A button that takes a file. The page's address does not hold the file.

    Args:
        label: The button's text.

    Returns:
        The setting, which gives the path of a private copy, or None until a file is chosen.
    """
    return Setting(label, "", lambda path: path or None, "upload", wide=True)


def trials_and_seed(trials: int) -> dict[str, Setting]:
    whole = partial(number, whole=True)
    return {
        "n": whole("Simulated trials", trials, at_least=100, at_most=1_000_000),
        "seed": whole("Seed", 1, at_least=0, below=2**53),
    }


def _typed(value: float) -> str:
    return f"{value:.12g}"


def _read_number(label: str, typed: str, whole: bool, limits: Mapping[str, Any]) -> float:
    name, digits = f"“{label}”", typed.strip().replace("−", "-")
    if whole and _THOUSANDS.fullmatch(digits):
        digits = digits.replace(",", "")
    is_percent = digits.endswith("%") and min(limits.get(k, 2) for k in ("below", "at_most")) <= 1
    if is_percent:
        digits = digits[:-1].strip()
    if not _NUMBER.fullmatch(digits):
        fix = " Write decimals with a point, and no other marks." if "," in digits else ""
        raise DesignError(f"{name} must be a number, not {typed!r}.{fix}")
    value = float(f"{float(digits) / 100:.15g}") if is_percent else float(digits)
    if whole and not value.is_integer():
        raise DesignError(f"{name} must be a whole number, not {typed!r}.")
    arguments.number(name, int(value) if value.is_integer() else value, **limits)
    return int(value) if whole else value
