"""Controls, and the grid that gathers them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import marimo as mo

from trialkit.analysis.models.formulas import checked_typed_formula


def slider(label: str, low: float, high: float, *, step: float, value: float) -> mo.ui.slider:
    """A slider with a box for its value. It reruns the notebook only once it is let go.

    Args:
        label: The text beside it.
        low, high: The ends of its range.
        step: The distance between its values.
        value: Where it starts.

    Returns:
        A marimo slider.
    """
    return mo.ui.slider(
        low, high, step, value, label=label, include_input=True, debounce=True, full_width=True
    )


def seed_box(*, value: int = 1) -> mo.ui.number:
    """The box for the seed. Left empty, it gives a new seed at each run.

    Args:
        value: The seed that it starts with.

    Returns:
        A marimo number box.
    """
    return mo.ui.number(0, step=1, value=value, label="Seed", debounce=True)


def typed_formula(text: str) -> str | None:
    """Check a formula from a text box.

    A formula is code, so one with anything but columns and known transforms is refused.

    Args:
        text: What was typed.

    Returns:
        The formula, or None if `text` is blank.
    """
    return checked_typed_formula(text).strip() or None


def controls(**elements: Any) -> mo.ui.batch:
    """Controls in a grid.

    Args:
        **elements: marimo controls, each under the name by which its value is read.

    Returns:
        A marimo batch, whose `.value` maps each name to that control's value.
    """
    cells = "".join(f"<div>{{{name}}}</div>" for name in elements)
    columns = "repeat(auto-fill,minmax(19rem,1fr))"
    style = f"display:grid;grid-template-columns:{columns};gap:0.75rem 2.5rem;align-items:end"
    return Grid(mo.Html(f'<div style="{style}">{cells}</div>'), elements)


class Grid(mo.ui.batch):
    """A batch that keeps every change made while a run is under way.

    marimo turns a change to a batch's member into a change to the batch that holds one key, and
    of those that queued up it keeps only the last. Here each member takes its own changes, and
    reruns the cells that use the grid. marimo has no public way to say so.
    """

    def __init__(self, html: mo.Html, elements: Mapping[str, Any]) -> None:
        super().__init__(html, elements)
        for member in self.values():
            self._adopt(member)

    def _adopt(self, member: Any) -> None:
        on_change, last = member._on_change, member._value_frontend

        def changed(value: Any) -> None:
            nonlocal last
            if self._on_change is not None:  # this grid is itself a member of one
                self._on_change(self._value)
            if self._ctx is not None:
                names: Any = self._ctx.ui_element_registry.bound_names
                names(member._id).update(names(self._id))
            # The page sends each change twice: for the member, and with the whole grid.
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

    def _clone(self) -> Grid:
        return Grid(self._html, self.elements)
