"""Processes that call a function for us, and that can die or be killed, with all that they started, at no other cost.

A new process imports this module before it is deaf to Ctrl-C, so the module imports little.
"""

import contextlib
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

from loky.backend import get_context

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_POLL_S = 0.1
_IDLE_S = 5.0
_children = threading.Lock()  # starting a process also reaps others, which must not race with ending them


class ProcessEnded(Exception):
    """The process gave no answer. The message says how it ended."""


def _kill(pid: int) -> None:
    """The process, which may not lead its own group yet, and the group."""
    for kill in ("killpg", "kill"):
        with contextlib.suppress(OSError, AttributeError):
            getattr(os, kill)(pid, getattr(signal, "SIGKILL", signal.SIGTERM))


def _serve(connection: Any, parent: int) -> None:
    """Leaves Ctrl-C to the parent, and ends with it. To the code that it runs, it is an ordinary main process."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_POLL_S)
        _kill(os.getpid())

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "setsid"):
        os.setsid()
    threading.Thread(target=watch, daemon=True).start()
    multiprocessing.current_process().daemon = False
    multiprocessing.set_start_method(None, force=True)
    with contextlib.suppress(EOFError, OSError):
        while True:
            function, argument = connection.recv()
            answer = function(argument)
            print(end="", flush=True)
            connection.send(answer)
    _kill(os.getpid())


class _Process:
    def __init__(self) -> None:
        context, current = get_context("loky"), multiprocessing.current_process()
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, os.getpid()), env=_ONE_THREAD, daemon=True)
        with _children, theirs:  # a daemon may have no children, lest they outlive it; ours do not
            daemon, current.daemon = current.daemon, False
            try:
                self.process.start()
            finally:
                current.daemon = daemon

    def end(self) -> int:
        _kill(self.process.pid)
        with _children:
            self.process.join()
        self.connection.close()
        return self.process.exitcode or 0


class Processes:
    """Each thread that calls gets a process to itself. One that is left idle for some seconds is ended."""

    def __init__(self) -> None:
        self._idle: dict[_Process, threading.Timer] = {}

    def call(self, function: Callable[[Any], Any], argument: object, wanted: Callable[[], bool]) -> Any:
        """The function's answer. The process is killed as soon as that is no longer `wanted`."""
        worker = self._taken()
        with contextlib.suppress(EOFError, OSError):
            worker.connection.send((function, argument))
            while not worker.connection.poll(_POLL_S) and worker.process.is_alive() and wanted():
                pass
            if worker.connection.poll():
                answer = worker.connection.recv()
                timer = threading.Timer(_IDLE_S, self._retire, [worker])
                timer.daemon, self._idle[worker] = True, timer
                timer.start()
                return answer
        worker.process.join(_POLL_S)
        status = worker.end()
        raise ProcessEnded(f"signal {-status}" if status < 0 else f"exit status {status}")

    def _taken(self) -> _Process:
        with contextlib.suppress(KeyError):
            while True:
                worker, timer = self._idle.popitem()
                timer.cancel()
                if worker.process.is_alive():
                    return worker
                worker.end()
        return _Process()

    def _retire(self, worker: _Process) -> None:
        if timer := self._idle.pop(worker, None):
            timer.cancel()
            worker.end()

    def close(self) -> None:
        for worker in list(self._idle):
            self._retire(worker)
