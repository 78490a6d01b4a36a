"""What trialkit has to say about an input or a result, as data, and the one way to say it.

A sentence marks each argument that it mentions with `named`, so that a page can show a box's label
there and a command its flag. Nothing needs to read the words to learn what happened.
"""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any, NamedTuple, ParamSpec, Self, TypeVar

# Unicode sets these aside for a program's own use, so that no user's text holds them.
_ARGUMENT, _PYTHON, _BETWEEN, _END = "\ufdd0\ufdd1\ufdd2\ufdd3"
_MARKED = re.compile(
    f"([{_ARGUMENT}{_PYTHON}])([^{_BETWEEN}{_END}]*){_BETWEEN}([^{_BETWEEN}{_END}]*){_END}"
)
_NO_VALUE: Any = object()
_OUR_FRAMES = ("trialkit.", "contextlib", "functools", "dataclasses")

_Call = ParamSpec("_Call")
_Result = TypeVar("_Result")


def named(argument: str, value: Any = _NO_VALUE) -> str:
    """An argument in a caution's or an error's sentence: `n_cap`, or `alternative='less'`."""
    shown = "" if value is _NO_VALUE else f"{value:g}" if isinstance(value, float) else repr(value)
    return f"{_ARGUMENT}{unmarked(argument)}{_BETWEEN}{shown}{_END}"


def in_python(words: str, otherwise: str = "") -> str:
    """Words in a sentence that only help a reader who writes code."""
    return f"{_PYTHON}{unmarked(words)}{_BETWEEN}{unmarked(otherwise)}{_END}"


class Mention(NamedTuple):
    """An argument that a sentence names, with its value as Python would write it, if any."""

    argument: str
    value: str = ""

    def __str__(self) -> str:
        return f"{self.argument}={self.value}" if self.value else self.argument

    def in_words(self, label: str | None = None) -> str:
        name = f"“{label or self.argument.replace('_', ' ')}”"
        return f"{name} = {self.value.strip(chr(39))}" if self.value else name


def unmarked(text: str) -> str:
    """A sentence as a Python user reads it."""
    return _MARKED.sub(lambda m: m[2] if m[1] == _PYTHON else str(Mention(m[2], m[3])), text)


class Caution(str):
    """One thing that trialkit has to say. It is its own sentence, and can be used as text.

    Attributes:
        code: The kind, such as "missing-code". It stays the same when the sentence is reworded.
        argument: The argument that it concerns, if any.
        row: The row of the user's table that it concerns, if any.
        figures: The numbers and names that it rests on.
    """

    code: str
    argument: str | None
    row: int | None
    figures: Mapping[str, Any]
    _marked: str

    def __new__(
        cls,
        code: str,
        sentence: str,
        /,
        *,
        argument: str | None = None,
        row: int | None = None,
        **figures: Any,
    ) -> Self:
        self = super().__new__(cls, unmarked(sentence))
        self._marked = marked(sentence)
        mentioned = (m[2] for m in _MARKED.finditer(self._marked) if m[1] == _ARGUMENT)
        self.code, self.row, self.figures = code, row, figures
        self.argument = argument or next(mentioned, None)
        return self

    @property
    def plain(self) -> str:
        """The sentence for a reader who has no code at hand."""
        return worded(self)

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, self._marked


def marked(sentence: str | BaseException) -> str:
    """The sentence of a caution, a warning or an error, to be quoted inside another one."""
    said = getattr(sentence, "caution", sentence)
    return getattr(said, "_marked", str(said))


def worded(sentence: str | BaseException, name: Callable[[Mention], str] = Mention.in_words) -> str:
    """For a reader who has no code at hand. `name` gives the words for each argument."""
    return _MARKED.sub(
        lambda m: m[3] if m[1] == _PYTHON else name(Mention(m[2], m[3])), marked(sentence)
    )


class Cautioning(Exception):
    """What errors and warnings share."""

    caution: Caution
    _usual_code = "other"

    def __init__(self, message: str = "", code: str | None = None, **details: Any) -> None:
        if not isinstance(message, Caution) or code:
            message = Caution(code or self._usual_code, str(marked(message)), **details)
        super().__init__(str(message))
        self.caution = message

    @property
    def code(self) -> str:
        """The code of its `caution`."""
        return self.caution.code


class TrialkitWarning(Cautioning, UserWarning):
    """A result that stands but needs a second look.

    Each warning prints its kind, as in `TrialkitWarning['missing-code']`. That is also the category
    to give to `warnings.filterwarnings`, to silence that kind alone.

    Attributes:
        caution: What it says, as a `Caution`.
    """

    def __class_getitem__(cls, code: str) -> type[TrialkitWarning]:
        return _category(cls, code)  # type: ignore[arg-type]


class DegenerateDataWarning(TrialkitWarning):
    """The data do not determine a statistic, so it is null or a stated limit."""


@cache
def _category(base: Any, code: str) -> type[TrialkitWarning]:
    bases = (base,) if base is TrialkitWarning else (base, _category(TrialkitWarning, code))
    return type(f"{base.__name__}[{code!r}]", bases, {"__module__": __name__, "_usual_code": code})


def __getattr__(name: str) -> type[TrialkitWarning]:
    """Lets pickle, and pytest's workers, find a category by its name."""
    if found := re.fullmatch(r"(TrialkitWarning|DegenerateDataWarning)\['(.+)'\]", name):
        return _category(globals()[found[1]], found[2])
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


# Each listener gathers cautions; one that holds them also keeps them from those further out.
_listeners: ContextVar[tuple[tuple[list[Caution], bool], ...]] = ContextVar("listeners", default=())


def warn(code: str, sentence: str, /, *, degenerate: bool = False, **details: Any) -> None:
    """Give a caution with this code and sentence; `details` are those of a `Caution`.

    A simulation counts the trials that gave each sentence, so keep a trial's own numbers out of a
    sentence that can arise there.
    """
    give(Caution(code, sentence, **details), degenerate=degenerate)


def give(*cautions: Caution, degenerate: bool = False) -> None:
    """Warn at the user's own line, unless cautions are being `held`."""
    for found, holds in reversed(_listeners.get()):
        found.extend(cautions)
        if holds:
            return
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_OUR_FRAMES):
        frame, depth = frame.f_back, depth + 1
    base = DegenerateDataWarning if degenerate else TrialkitWarning
    for caution in cautions:
        warnings.warn(_category(base, caution.code)(caution), stacklevel=depth)


@contextmanager
def _listening(holds: bool) -> Iterator[list[Caution]]:
    found: list[Caution] = []
    token = _listeners.set((*_listeners.get(), (found, holds)))
    try:
        yield found
    finally:
        _listeners.reset(token)


def held() -> AbstractContextManager[list[Caution]]:
    """`with held() as found` gathers this thread's cautions in place of their warnings."""
    return _listening(True)


def heard() -> AbstractContextManager[list[Caution]]:
    """`with heard() as found` gathers this thread's cautions, and lets them warn as well."""
    return _listening(False)


def keeps_cautions(make: Callable[_Call, _Result]) -> Callable[_Call, _Result]:
    """The result keeps, as `.cautions`, each caution that was given while it was made."""

    @wraps(make)
    def keeping(*args: _Call.args, **kwargs: _Call.kwargs) -> _Result:
        found: list[Caution] = []  # as `heard` does, but this is on every simulated trial's path
        token = _listeners.set((*_listeners.get(), (found, False)))
        try:
            result = make(*args, **kwargs)
        finally:
            _listeners.reset(token)
        if found:
            object.__setattr__(result, "cautions", once([*getattr(result, "cautions", ()), *found]))
        return result

    return keeping


def once(cautions: Iterable[Caution]) -> tuple[Caution, ...]:
    return tuple(dict.fromkeys(cautions))
