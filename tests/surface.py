"""The public surface as plain data: signatures, members and flags. Run it to print a release's record."""

import dataclasses
import inspect
import json

import typer

import aeossp
from aeossp.cli.commands import app


def parameters(function):
    return [
        {"name": p.name, "kind": p.kind.name, "default": None if p.default is p.empty else repr(p.default)}
        for p in inspect.signature(function).parameters.values()
    ]


def members(kind):
    """Each public member's parameters, or None for an attribute."""
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    found = dict.fromkeys(name for name in [*fields, *vars(kind)] if not name.startswith("_"))
    functions = {name: value for name, value in vars(kind).items() if inspect.isfunction(value)}
    return found | {name: parameters(value) for name, value in functions.items() if name in (*found, "__init__")}


def flags(command):
    return {
        option: {"default": repr(p.default), "required": p.required, "flag": bool(getattr(p, "is_flag", False))}
        for p in command.params
        for option in p.opts
    }


def surface():
    names, top = {name: getattr(aeossp, name) for name in aeossp.__all__}, typer.main.get_command(app)
    return {
        "functions": {name: parameters(value) for name, value in names.items() if inspect.isfunction(value)},
        "classes": {name: members(value) for name, value in names.items() if inspect.isclass(value)},
        "commands": {"": flags(top)} | {name: flags(command) for name, command in top.commands.items()},
    }


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
