"""A plan as plain data, and as the TOML file trialkit-plan 1."""

from __future__ import annotations

import ast
import hashlib
import json
import math
import tomllib
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from functools import reduce
from typing import Any

from trialkit import analysis, arguments
from trialkit.analysis.survival.weights import FlemingHarrington, ModestlyWeighted
from trialkit.errors import DataError, DesignError
from trialkit.plan.statement import subsets
from trialkit.plan.statement.frozen import Frozen
from trialkit.plan.statement.hypothesis import Hypothesis
from trialkit.simulation.design import conditions

FORMAT, VERSION = "trialkit-plan", 1
_SPENDING = ("obrien_fleming", "pocock", "hwang_shih_decani", "kim_demets")
_WEIGHTS = ("fleming_harrington", "modestly_weighted")
_WAITS = ("events", "enrolled", "calendar", "after")


@dataclass(frozen=True, repr=False, eq=False)
class _SqlCount(conditions.Count):
    sql: str = ""  # its `where`, as the file has it


def as_data(plan: Any) -> dict[str, Any]:
    """Settings that are empty are left out."""
    given = {field.name: getattr(plan, field.name) for field in fields(plan)}
    looks = {look: _trigger_data(each) for look, each in given.pop("looks").items()}
    hypotheses = [
        {
            f.name: _plain(v)
            for f in fields(each)
            if (v := getattr(each, f.name)) not in (None, (), {})
        }
        for each in given.pop("hypotheses")
    ]
    return {"format": FORMAT, "version": VERSION, **given, "looks": looks, "hypotheses": hypotheses}


def as_stored(looks: Mapping[str, Any]) -> Frozen:
    """As they would come back from a file, which refuses any that no file could hold."""
    return Frozen({look: _trigger_of(_trigger_data(each)) for look, each in looks.items()})


def digest(plan: Any) -> str:
    return "plan-" + hashlib.sha256(json.dumps(as_data(plan)).encode()).hexdigest()[:16]


def _plain(value: Any) -> Any:
    match value:
        case FlemingHarrington(rho, gamma):
            return f"fleming_harrington({rho!r}, {gamma!r})"
        case ModestlyWeighted():
            caps = (f"{name}={cap!r}" for name, cap in vars(value).items() if math.isfinite(cap))
            return f"modestly_weighted({', '.join(caps)})"
        case Mapping():
            return {name: _plain(value[name]) for name in value if value[name] is not None}
        case tuple():
            return list(map(_plain, value))
    if callable(value):
        return value.name if value.name in _SPENDING[:2] else f"{value.name}({value.parameter!r})"
    return value.item() if hasattr(value, "item") else value


def _trigger_data(trigger: Any) -> Any:
    match trigger:
        case tuple():
            return {"all": list(map(_trigger_data, trigger))}
        case conditions.Combined(left, right, both):
            return {"all" if both else "any": [_trigger_data(left), _trigger_data(right)]}
        case conditions.Calendar(time):
            return {"calendar": time}
        case conditions.After(milestone, delay):
            return {"after": milestone, "delay": delay}
        case conditions.Count(counted, n, arms, where, wait):
            what = {"enrolled": n} if counted == "patient_id" else {"events": counted, "n": n}
            text = subsets.checked_subset("a look", getattr(trigger, "sql", where))
            whom = {"arms": arms and list(arms), "where": text}
            return what | {k: v for k, v in (whom | {"min_followup": wait}).items() if v}
    return trigger


def as_text(plan: Any) -> str:
    import tomlkit

    def inline(value: Any) -> Any:
        if isinstance(value, list):
            return tomlkit.array().__iadd__(list(map(inline, value)))
        if not isinstance(value, dict):
            return value
        table = tomlkit.inline_table()
        table.update({key: inline(each) for key, each in value.items()})
        return table

    data = as_data(plan)
    data["looks"] = {look: inline(each) for look, each in data["looks"].items()}
    data["hypotheses"] = [{k: inline(v) for k, v in each.items()} for each in data["hypotheses"]]
    return "# An analysis plan. Levels are one-sided, and counts cumulative.\n" + tomlkit.dumps(
        data
    )


def arguments_in(content: bytes, source: str, kind: Any) -> dict[str, Any]:
    """Those of the class `kind`, from a file's content. Nothing in it is run."""
    try:
        data = tomllib.loads(
            content.decode("utf-16" if content[:2] == b"\xff\xfe" else "utf-8-sig")
        )
    except (UnicodeError, tomllib.TOMLDecodeError, RecursionError) as error:
        raise DataError(f"{source} is not a plan in TOML, saved as UTF-8: {error}") from None
    if data.pop("format", None) != FORMAT:
        raise DataError(f'{source} is not an analysis plan, which has format = "{FORMAT}".')
    if (version := data.pop("version", None)) != VERSION:
        raise DataError(f"{source} has version {version}. This trialkit reads version {VERSION}.")
    _check_keys("the plan", data, kind)
    if not isinstance(data.get("looks", {}), dict) or not isinstance(data["hypotheses"], list):
        raise DesignError("A plan has a table [looks], and a [[hypotheses]] for each hypothesis.")
    looks = {look: _trigger_of(each) for look, each in data.get("looks", {}).items()}
    return data | {"looks": looks or None, "hypotheses": [*map(_hypothesis_of, data["hypotheses"])]}


def _check_keys(what: str, data: Any, kind: Any) -> None:
    if not isinstance(data, dict):
        raise DesignError(f"{what.capitalize()} must be a table of settings, not {data!r}.")
    for key in data:
        arguments.choice(f"setting of {what}", key, [field.name for field in fields(kind)])
    for field in fields(kind):
        if field.default is MISSING and field.name not in data:
            raise DesignError(f"The setting {field.name!r} of {what} is missing.")


def _hypothesis_of(data: Any) -> Hypothesis:
    _check_keys("a hypothesis", data, Hypothesis)
    if isinstance(data.get("spending"), str):
        data["spending"] = _called(data["spending"], _SPENDING)
    if isinstance(options := data.get("options"), dict) and (given := options.get("weights")):
        each = [_called(text, _WEIGHTS) for text in arguments.listed("weights", given)]
        options["weights"] = each if isinstance(given, list) else each[0]
    return Hypothesis(**data)


def _called(text: Any, names: tuple[str, ...]) -> Any:
    """Text such as "kim_demets(3)", in which the arguments are plain numbers."""
    name = arguments.choice("function", str(text).partition("(")[0].strip(), names)
    try:
        call: Any = ast.parse(text if "(" in text else f"{text}()", mode="eval").body
        keywords = {each.arg: ast.literal_eval(each.value) for each in call.keywords}
        return getattr(analysis, name)(*map(ast.literal_eval, call.args), **keywords)
    except (SyntaxError, TypeError, ValueError, AttributeError) as error:
        raise DesignError(f"{text!r} cannot be read: {error}") from None


def _trigger_of(data: Any) -> Any:
    if not isinstance(data, dict) or not data:
        return data
    kinds = [*_WAITS, "all", "any"]
    kind = arguments.choice("condition", next((k for k in data if k in kinds), min(data)), kinds)
    value, rest = data[kind], {key: each for key, each in data.items() if key != kind}
    if kind in _WAITS:
        sql = subsets.checked_subset("a look", rest.pop("where", None))
        try:
            wait = getattr(conditions, kind)(value, **rest)
            return (
                wait
                if sql is None
                else _SqlCount(**vars(wait) | {"where": subsets.expression(sql), "sql": sql})
            )
        except TypeError as error:
            raise DesignError(f"The condition {data} cannot be read: {error}") from None
    items = [_trigger_of(each) for each in arguments.listed(kind, value)]
    are_conditions = all(isinstance(each, conditions.Condition) for each in items)
    if rest or not items or (kind == "any" and not are_conditions):
        raise DesignError(
            f"The condition {data} cannot be read: {kind} takes a list of conditions."
        )
    if kind == "all" and not (are_conditions and len(items) == 2):
        return tuple(items)
    return reduce(lambda a, b: conditions.Combined(a, b, kind == "all"), items)
