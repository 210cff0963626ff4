"""Compiles the hot loops with Numba, caches them, and keeps compilation off the clock."""

import hashlib
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from aeossp.instances import progress

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a kernel anew for each integer width and each constant that it is called with. These casts spare that.
as_int = cast(Callable[[Any], int], np.int64)
as_bool = cast(Callable[[Any], bool], np.bool_)

_digests: dict[str, str] = {}


def _digest(function: Any) -> str:
    """A hash of the function's module and of the modules whose kernels it imports.

    Numba watches only a kernel's own file, so it would go on running a cached copy of a rule that has changed.
    """
    if function.__module__ not in _digests:
        imported = {getattr(value, "py_func", _digest).__module__ for value in function.__globals__.values()}
        parts = sorted(_digests[name] for name in imported if name in _digests)
        source = Path(function.__code__.co_filename).read_bytes()
        _digests[function.__module__] = hashlib.sha256(source + "".join(parts).encode()).hexdigest()[:16]
    return _digests[function.__module__]


def _compile(function: Function, **options: Any) -> Function:
    config: Any = numba.config
    chosen = config.CACHE_DIR
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    config.CACHE_DIR = os.path.join(chosen or home, "aeossp", _digest(function))
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # nowhere to write a cache
        return cast(Function, numba.njit(**options)(function))
    finally:
        config.CACHE_DIR = chosen


def kernel(function: Function) -> Function:
    """Compile a function on first use. It releases the interpreter lock, so threads run it in parallel."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """A kernel small and hot enough to be copied into its callers."""
    return _compile(function, forceinline=True)


class _Announcement(event.Listener):
    """Announces the first compilation."""

    made = False

    def on_start(self, _: Any) -> None:
        if not self.made:
            self.made = True
            progress.announce("Compiling kernels: done once and cached; time limits do not count it.")

    def on_end(self, _: Any) -> None:
        pass


class _Compilation(event.Listener):
    """Adds up the time in which any thread compiles a kernel, or loads one from the cache."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.depth = 0
        self.times = (0.0, 0.0)  # since when it has been busy, or 0, and the time spent before that

    def on_start(self, _: Any) -> None:
        with self.lock:
            if self.depth == 0:
                self.times = (time.perf_counter(), self.times[1])
            self.depth += 1

    def on_end(self, _: Any) -> None:
        with self.lock:
            if self.depth == 1:
                since, spent = self.times
                self.times = (0.0, spent + time.perf_counter() - since)
            self.depth = max(self.depth - 1, 0)


_compilation = _Compilation()
event.register("numba:compile", _Announcement())
event.register("numba:compiler_lock", _compilation)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def clock() -> float:
    """Seconds on a clock that stands still while a kernel is being compiled or loaded."""
    since, spent = _compilation.times
    return (since or time.perf_counter()) - spent
