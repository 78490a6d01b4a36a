"""A mapping that cannot be edited, yet pickles and prints as a dict does."""

from __future__ import annotations

from typing import Any, NoReturn

from trialkit import arguments
from trialkit.errors import DesignError


class Frozen(dict[str, Any]):
    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("A plan cannot be edited. Make a new one, as with dataclasses.replace.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return Frozen, (dict(self),)


def by_name(argument: str, given: Any, example: str) -> dict[str, Any]:
    """A dict or a labelled Series, with its labels as text."""
    labels = arguments.labels_of(given)
    if labels is None:
        raise DesignError(f"{argument} must be a dict such as {example}, not {given!r}.")
    return dict(zip(map(str, labels), arguments.by_label(argument, given, labels), strict=True))
