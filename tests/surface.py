"""A list of all that a program can rely on: the names, their signatures and the commands.

Run as a script with a release importable, it prints that release's list for tests/stored/.
"""

import dataclasses
import importlib
import inspect
import json
import sys
from pathlib import Path

import typer

import hfsolve


def surface(app):
    """One entry for each public thing, by its full name. `app` is the Typer application."""
    entries = dict(_commands("hfsolve", typer.main.get_command(app)))
    for module in (hfsolve, hfsolve.heuristics):
        for name in module.__all__:
            entries.update(_entries(f"{module.__name__}.{name}", getattr(module, name)))
    return entries


def _entries(name, item):
    if inspect.isclass(item):
        yield from _class_entries(name, item)
    elif inspect.isroutine(item):
        yield name, {"parameters": _parameters(item)}
    elif isinstance(item, dict):
        yield name, {"has": list(item)}
    else:
        yield name, {}


def _class_entries(name, cls):
    bases = [base.__name__ for base in cls.__mro__[1:-1] if issubclass(cls, Exception | tuple)]
    if issubclass(cls, Exception):
        yield name, {"has": bases}
        return
    yield name, {"has": bases, "parameters": _parameters(cls)}
    fields = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    for own in sorted({*dir(cls), *fields} - set(dir(tuple) if bases else ())):
        if not own.startswith("_"):
            member = getattr(cls, own, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            yield f"{name}.{own}", {"parameters": _parameters(member)} if is_method else {}


def _parameters(function):
    """Each as [name, kind, default], where None stands for no default."""
    return [
        [own.name, own.kind.name, None if own.default is own.empty else _shown(own.default)]
        for own in inspect.signature(function).parameters.values()
        if not own.name.startswith("_")
    ]


def _shown(default):
    """The same on every system, and after a field is added to a dataclass."""
    if dataclasses.is_dataclass(default):
        usual = vars(type(default)())
        return repr({key: value for key, value in vars(default).items() if value != usual[key]})
    return repr(default.as_posix() if isinstance(default, Path) else default)


def _commands(name, command):
    """Arguments are listed as positional parameters, and each flag as a keyword."""
    parameters = []
    for own in command.params:
        default = None if own.required else _shown(own.default)
        if own.param_type_name == "argument":
            kind = "VAR_POSITIONAL" if own.nargs == -1 else "POSITIONAL_ONLY"
            parameters.append([own.name, kind, default])
        else:
            value = "" if own.is_flag else " VALUE..." if own.multiple else " VALUE"
            flags = [*own.opts, *own.secondary_opts]
            parameters += [[flag + value, "KEYWORD_ONLY", default] for flag in flags]
    yield name, {"parameters": parameters}
    for own, inner in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {own}", inner)


if __name__ == "__main__":  # The argument names the module that has `app`.
    for name, entry in surface(importlib.import_module(sys.argv[1]).app).items():
        print(json.dumps({"name": name, **entry}))
