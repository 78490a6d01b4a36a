"""The public names, and their docstrings taken apart."""

import dataclasses
import functools
import importlib
import inspect
import re
import textwrap

import trialkit

SECTION = re.compile(r"^(Args|Attributes|Returns|Raises|Example):\n", re.MULTILINE)
FAMILIES = [name for name in dir(trialkit) if name in trialkit._LAZY]


def public_objects():
    """Each public function, class, method and property, by the name that follows `tk.`."""
    found = {}
    for family in ["", *FAMILIES]:
        module = importlib.import_module(f"trialkit.{family}".rstrip("."))
        for name in module.__all__:
            value, path = getattr(module, name), f"{family}.{name}".lstrip(".")
            found[path] = value
            for member in dir(value) if inspect.isclass(value) else ():
                item = inspect.getattr_static(value, member)
                is_ours = owner_of(value, member).__module__.startswith("trialkit")
                if is_ours and member[0] != "_" and (inspect.isfunction(item) or is_property(item)):
                    found[f"{path}.{member}"] = item
    return found


def owner_of(cls, member):
    """The class that defines it: what a `Page` inherits from marimo is no promise of ours."""
    return next(base for base in cls.__mro__ if member in vars(base))


def is_property(value):
    return isinstance(value, property | functools.cached_property)


def sections(value):
    """The docstring's text by section; what comes before the first is under ""."""
    lead, *rest = SECTION.split(inspect.getdoc(value) or "")
    bodies = (textwrap.dedent(body).strip() for body in rest[1::2])
    return {"": lead.strip()} | dict(zip(rest[::2], bodies, strict=True))


def entries(section):
    """The lines `name: meaning` of a section. One line may explain `several, names`."""
    found = re.findall(r"^([*\w, ]+?):\s(.*?)(?=^\S|\Z)", section, re.MULTILINE | re.DOTALL)
    return {names: " ".join(meaning.split()) for names, meaning in found}


def is_only_returned(value):
    """A class that users get from trialkit and never build lists Attributes, and no Args."""
    if not inspect.isclass(value):
        return False
    return issubclass(value, Exception) or {"Args", "Attributes"} & {*sections(value)} == {
        "Attributes"
    }


def parameters(value):
    if is_property(value) or is_only_returned(value):
        return []
    return [each for each in inspect.signature(value).parameters.values() if each.name != "self"]


def fields(value):
    found = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    return [field.name for field in found if not field.name.startswith("_")]
