"""The methods by name, and how a method and its options are given."""

import dataclasses
import importlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from aeossp.heuristics.run import Run
from aeossp.instances.errors import InputError, suggest
from aeossp.instances.schema import Strict, validate
from aeossp.user_code import file_function, name_of, names_a_file


class Entry(NamedTuple):
    """A function of a `Run` (and of its options, if it has any), imported when it is first used."""

    module: str
    function: str
    options: str | None = None
    time_limit: float | None = None
    bounds: bool = False


METHODS = {
    "fifo": Entry("heuristics.fifo", "fifo"),
    "ga": Entry("heuristics.genetic", "genetic", "Genetics", 1000.0),
    "constructive": Entry("heuristics.constructive", "constructive", "Indicators"),
    "constructive-ls": Entry("heuristics.local_search", "constructive_ls", "Indicators"),
    "lns": Entry("heuristics.lns", "lns", time_limit=10.0),
    "highs": Entry("solvers.exact", "exact", "Exact", 60.0, bounds=True),
    "cpsat": Entry("solvers.exact", "exact", "Exact", 60.0, bounds=True),
    "decomposition": Entry("solvers.decomposition", "decomposition", time_limit=60.0, bounds=True),
}


@dataclasses.dataclass(frozen=True)
class Method:
    """One of ours by `name`, or a user's `function`, with its options."""

    name: str
    options: dict[str, Any]
    function: Callable[..., Any] | None = None

    @property
    def label(self) -> str:
        """The name with its options, in the form that the command line takes."""
        shown = {key: json.dumps(value) if isinstance(value, bool) else value for key, value in self.options.items()}
        return ":".join([self.name, *(f"{key}={value}" for key, value in shown.items())])

    @property
    def entry(self) -> Entry:
        return Entry("", "") if self.function else METHODS[self.name]

    def prepared(self) -> tuple[Callable[[Run], None], dict[str, Any]]:
        """Our method as a function of a run, and all its options."""
        entry = self.entry
        module = importlib.import_module(f"aeossp.{entry.module}")
        options = validate(
            getattr(module, entry.options) if entry.options else Strict, self.options, f"method {self.name}"
        )
        arguments = [options] if entry.options else []
        return lambda run: getattr(module, entry.function)(run, *arguments), options.model_dump()


MethodLike = str | Callable[..., Any] | Method


def typed(text: str) -> Any:
    """A number or true/false if the text is one, else the text."""
    try:
        return json.loads(text.lower() if text.lower() in ("true", "false") else text)
    except ValueError:
        return text


def method_of(given: MethodLike, options: dict[str, Any] | None = None, folder: Path = Path()) -> Method:
    """From a function, `name` or `file.py:function`. The last two may go on with `:option=value`."""
    options = options or {}
    if isinstance(given, Method):
        method = dataclasses.replace(given, options=given.options | options)
    elif callable(given):
        method = Method(name_of(given), options, given)
    else:
        parts, inline = str(given).strip().split(":"), dict[str, Any]()
        while len(parts) > 1 and "=" in parts[-1]:
            key, _, value = parts.pop().partition("=")
            inline = {key: typed(value)} | inline
        name = ":".join(parts)
        function = file_function(name, folder) if names_a_file(name) else None
        if not function and name not in METHODS:
            raise InputError(f"unknown method {name!r}{suggest(name, METHODS)} (or give file.py:function)")
        method = Method(function.name if function else name, inline | options, function)
    if method.function and method.name in METHODS:  # a user's `fifo` must not pass for ours
        method = dataclasses.replace(method, name=f"user-{method.name}")
    if not method.function:
        method.prepared()
    return method


def distinct(methods: list[Method]) -> list[Method]:
    """The methods without repeats, and with different functions of one name numbered."""
    found: dict[str, Method] = {}
    for method in methods:
        twin, count = method, 1
        while found.setdefault(twin.label, twin).function != method.function:
            count += 1
            twin = dataclasses.replace(method, name=f"{method.name}-{count}")
    return list(found.values())
