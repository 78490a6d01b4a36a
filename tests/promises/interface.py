"""The public interface as plain data: names, parameters, attributes and command-line flags."""

import dataclasses
import importlib
import inspect

import click

MODULES = ["", "dose", "cluster", "smart", "export", "testing", "notebook"]


def parameters(function):
    """Each parameter as [name, kind, default], where no default is None and any other a repr."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # inherited from a built-in class
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in found
        if p.name != "self"
    ]


def members(cls):
    names = set(dir(cls)) - set(dir(Exception))
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    return sorted(name for name in names if not name.startswith("_"))


def public_names():
    """Each public name, with its parameters if it can be called and None if it is an attribute."""
    found = {}
    for family in MODULES:
        module = importlib.import_module(f"trialkit.{family}".rstrip("."))
        for name in module.__all__:
            value, path = getattr(module, name), f"{family}.{name}".lstrip(".")
            found[path] = parameters(value)
            for member in members(value) if inspect.isclass(value) else ():
                method = getattr(value, member, None)
                found[f"{path}.{member}"] = parameters(method) if callable(method) else None
    return found


def flags(command, path="trialkit"):
    """Each command's flags and arguments: whether it is required, and its choices if any."""
    context = click.Context(command)
    found = {
        path: {
            spelling: {
                "required": each.required,
                "choices": [str(choice) for choice in getattr(each.type, "choices", ())],
            }
            for each in command.params
            for spelling in (*each.opts, *each.secondary_opts)
        }
    }
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        found |= flags(command.get_command(context, name), f"{path} {name}")
    return found
