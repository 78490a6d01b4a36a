"""A marimo batch that keeps every change made while a run is under way.

marimo turns a change to a batch's member into a change to the batch that holds one key, and of
those that queued up it keeps only the last. It has no public way to do otherwise. Where its private
parts are not as expected, `Batch` is marimo's own, and such a change may have to be typed again.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import marimo as mo

from trialkit.fast.switch import SHORT_CUTS

_PRIVATE = {
    "_lens",
    "_ctx",
    "_id",
    "_on_change",
    "_value",
    "_value_frontend",
    "ui_element_registry",
}


def _is_as_expected() -> bool:
    setting_up = getattr(mo.ui.batch, "_initialize", None)
    return setting_up is not None and _PRIVATE.issubset(setting_up.__code__.co_names)


class _KeepingChanges(mo.ui.batch):
    """Each member takes its own changes, and reruns the cells that use the batch."""

    def __init__(self, html: mo.Html, elements: Mapping[str, Any]) -> None:
        super().__init__(html, elements)
        for member in self.values():
            self._adopt(member)

    def _adopt(self, member: Any) -> None:
        on_change, last = member._on_change, member._value_frontend

        def changed(value: Any) -> None:
            nonlocal last
            if self._on_change is not None:  # this batch is itself a member of one
                self._on_change(self._value)
            if self._ctx is not None:
                names: Any = self._ctx.ui_element_registry.bound_names
                names(member._id).update(names(self._id))
            # The page sends each change twice: for the member, and with the whole batch.
            before, last = last, member._value_frontend
            if on_change is not None and last != before:
                on_change(value)

        member._lens, member._on_change = None, changed

    @property
    def _value(self) -> dict[str, object]:
        return {name: member._value for name, member in self.items()}

    @_value.setter
    def _value(self, value: dict[str, object]) -> None:
        """The members hold the values, so there is no copy to go stale."""

    def _clone(self) -> _KeepingChanges:
        return _KeepingChanges(self._html, self.elements)


Batch: Any = _KeepingChanges if SHORT_CUTS and _is_as_expected() else mo.ui.batch
