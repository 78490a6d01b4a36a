"""Running a user's `model_builder` over the grid."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import polars as pl

from trialkit.cluster.models.grids import Grid, Params, label, plain
from trialkit.contracts.cluster import BUILDER_FIELDS, DEGREES_OF_FREEDOM
from trialkit.errors import ContractError, DesignError

_NUMERIC = (*BUILDER_FIELDS, *DEGREES_OF_FREEDOM)


@dataclass(frozen=True, eq=False)
class Builder:
    function: Callable[[Params, Params], Mapping[str, Any]]

    def evaluate(self, grid: Grid, fixed: Params) -> tuple[pl.DataFrame, list[Params]]:
        """The numbers and text that it returns as a table, and all that it returns as dicts."""
        outputs = []
        for first, following in zip(grid.stage1, grid.stage2, strict=True):
            # Fresh for each stage 1 and each re-estimate, so that a short key is never stale.
            cache: dict[Any, Any] = {}
            for second in following:
                place, given = label(first | second), fixed | first | {"cache": cache}
                returned = call("model_builder", place, self.function, dict(second), given)
                outputs.append(_tidied(returned, first | second, place))
        columns = []
        for name in dict.fromkeys([*BUILDER_FIELDS, *(name for row in outputs for name in row)]):
            values = [row.get(name) for row in outputs]
            kinds = {type(value) for value in values} - {type(None)}
            if name in _NUMERIC or (kinds <= {int, float} and str(name).endswith(("_s1", "_s2"))):
                columns.append(pl.Series(name, values, dtype=pl.Float64, strict=False))
            elif isinstance(name, str) and (kinds <= {int, float} or kinds in ({str}, {bool})):
                columns.append(pl.Series(name, values, strict=False))
        return pl.DataFrame(columns), outputs


def call(name: str, place: str, function: Callable[..., Any], *given: Any) -> Any:
    """Call a user's function; whatever it raises says which grid row it was working on."""
    try:
        return function(*given)
    except DesignError as problem:
        raise DesignError(f"{name} failed at grid row {place}: {problem}") from problem
    except Exception as problem:
        problem.add_note(f"Raised in {name} at grid row {place}.")
        raise


def real(source: str, field: str, value: Any, place: str) -> float:
    value = plain(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise _breach("number", field, place, f"{source} must give one number, not {value!r}, as")
    return float(value)


def _tidied(returned: Any, params: Params, place: str) -> Params:
    if not isinstance(returned, Mapping):
        problem = f"model_builder must return a dict, not {type(returned).__name__}, that holds"
        raise _breach("dict_returned", ", ".join(BUILDER_FIELDS), place, problem)
    output = {}
    for name, value in returned.items():
        if name in _NUMERIC:
            output[name] = real("model_builder", name, value, place)
        elif name not in params:
            output[name] = plain(value)
        elif not isinstance(plain(value), Real | str) or value != params[name]:
            problem = f"model_builder must not return another value, {value!r}, for the parameter"
            raise _breach("parameter_kept", name, place, problem)
    return output


def _breach(rule: str, field: str, place: str, problem: str) -> ContractError:
    failures = pl.DataFrame({"rule": [rule], "column": [field], "grid_row": [place]})
    return ContractError(f"{problem} {field}, at grid row {place}.", failures)
