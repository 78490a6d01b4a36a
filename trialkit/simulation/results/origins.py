"""What made a result, kept beside it for its report."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from trialkit.simulation.design.protocol import Blueprint

_Made = TypeVar("_Made")


@dataclass(frozen=True, eq=False)
class Origin:
    """`blueprints` are by the values of a sweep's parameters; a lone design is under `()`.

    `versions` are those that simulated stored results.
    """

    seed: int | None
    blueprints: Mapping[tuple[Any, ...], Blueprint] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        """Users' functions may not pickle, and results must."""
        return Origin, (self.seed, {}, self.versions)


def with_origin(result: _Made, origin: Origin) -> _Made:
    """A table that is derived from this one does not inherit it."""
    vars(result)["_origin"] = origin
    return result


def origin_of(result: Any) -> Origin:
    found: Origin = vars(result).get("_origin", Origin(None))
    return found
