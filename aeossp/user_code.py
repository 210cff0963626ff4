"""Functions that users name as `file.py:function`."""

import dataclasses
import hashlib
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from aeossp.formulation.constraints.checker import InfeasibleSchedule
from aeossp.instances.errors import InputError, suggest
from aeossp.instances.files import read_text


@dataclasses.dataclass(frozen=True)
class FileFunction:
    """Carries the file's text, so that it can run on a machine that does not have the file."""

    path: str
    name: str
    text: str = dataclasses.field(repr=False)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        function = self.load()
        with self._blamed():
            return function(*arguments, **options)

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        """Turn a failure into a message that names the user's line."""
        try:
            yield
        except InfeasibleSchedule:
            raise
        except (Exception, SystemExit) as error:
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == self.path]
            place = f"line {lines[-1]}" if lines else self.name
            raise InputError(f"{self.path}: {place}: {type(error).__name__}: {error}") from error

    def load(self) -> Callable[..., Any]:
        key = "aeossp_user_" + hashlib.sha256((self.path + self.text).encode()).hexdigest()[:16]
        if key not in sys.modules:
            module = sys.modules[key] = types.ModuleType(key)
            module.__file__ = self.path
            if (folder := str(Path(self.path).resolve().parent)) not in sys.path:
                sys.path.append(folder)  # for the modules beside it
            try:
                with self._blamed():
                    exec(compile(self.text, self.path, "exec"), vars(module))
            except BaseException:
                del sys.modules[key]
                raise
        own = {name: value for name, value in vars(sys.modules[key]).items() if callable(value)}
        if self.name not in own:
            raise InputError(f"{self.path}: has no function {self.name!r}{suggest(self.name, own)}")
        return own[self.name]


def names_a_file(spec: str) -> bool:
    return spec.endswith(".py") or ".py:" in spec


def file_function(spec: str, folder: Path = Path()) -> FileFunction:
    """The function that `file.py:function` names, loaded once to see that it is there."""
    stem, _, name = spec.rpartition(".py:")
    if not stem or not name:
        raise InputError(f"{spec}: should be file.py:function")
    path = folder / f"{stem}.py"
    function = FileFunction(str(path), name, read_text(path))
    function.load()
    return function


def name_of(function: Callable[..., Any]) -> str:
    if isinstance(function, FileFunction):
        return function.name
    return str(getattr(getattr(function, "func", function), "__name__", type(function).__name__))
