"""Compiles the hot loops with Numba, caches them, and keeps compilation off the clock."""

import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from aeossp.instances.support import progress
from aeossp.instances.support.kernel_cache import attach_cache, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a kernel anew for each integer width and each constant that it is called with. These casts spare that.
as_int = cast(Callable[[Any], int], np.int64)
as_bool = cast(Callable[[Any], bool], np.bool_)
as_index = cast(Callable[[Any], int], np.uint64)  # in a hot subscript, it spares the test for a negative index


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function on first use. It releases the interpreter lock, so threads run it in parallel."""
    usual: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": True}
    dispatcher = numba.njit(**usual | options)(function)
    if hasattr(dispatcher, "py_func"):  # it is the plain function under NUMBA_DISABLE_JIT
        attach_cache(dispatcher)
    return cast(Function, dispatcher)


def borrowing(function: Function) -> Function:
    """A kernel that is called very often, and counts no references: it neither makes arrays nor returns them."""
    return kernel(function, _nrt=False)


def _step(function: Function, **options: Any) -> Function:
    source_digest(function)
    return cast(Function, register_jitable(forceinline=True, error_model="numpy", **options)(function))


def inlined(function: Function) -> Function:
    """A step of a kernel, which is copied into it. Only kernels call it."""
    return _step(function, _nrt=True)


def hot(function: Function) -> Function:
    """A step of an innermost loop. It counts no references, so it and the steps that it calls return no arrays."""
    return _step(function, _nrt=False)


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


class CompilationStopped(KeyboardInterrupt):
    """Ctrl-C came while a kernel was being compiled."""


stop_compiling = threading.Event()
"""While it is set, a compilation in any thread ends at its next pass with CompilationStopped."""


class _Stop(event.Listener):
    def on_start(self, _: Any) -> None:
        if stop_compiling.is_set():
            raise CompilationStopped

    def on_end(self, _: Any) -> None:
        pass


def _defer(*_: Any) -> None:
    stop_compiling.set()


class _Deferral(event.Listener):
    """LLVM's callbacks would swallow a KeyboardInterrupt, so the main thread holds it back while it compiles."""

    depth = 0

    def on_start(self, _: Any) -> None:
        if threading.current_thread() is threading.main_thread():
            if not self.depth and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
                signal.signal(signal.SIGINT, _defer)
            self.depth += 1

    def on_end(self, _: Any) -> None:
        if threading.current_thread() is threading.main_thread():
            self.depth = max(0, self.depth - 1)
            if not self.depth and signal.getsignal(signal.SIGINT) is _defer:
                signal.signal(signal.SIGINT, signal.default_int_handler)
                if stop_compiling.is_set():
                    stop_compiling.clear()
                    raise CompilationStopped


_compilation = _Compilation()
event.register("numba:run_pass", _Stop())
event.register("numba:compile", _Announcement())
event.register("numba:compiler_lock", _compilation)
event.register("numba:compiler_lock", _Deferral())


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def clock() -> float:
    """Seconds on a clock that stands still while a kernel is being compiled or loaded."""
    since, spent = _compilation.times
    return (since or time.perf_counter()) - spent
