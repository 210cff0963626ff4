"""Where long work says how far it is. Silent unless someone listens."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol


class Listener(Protocol):
    def advance(self, task: str, done: float, total: float | None, detail: str) -> None: ...

    def announce(self, text: str) -> None: ...


_listeners: list[Listener] = []


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def advance(task: str, done: float, total: float | None, detail: str = "") -> None:
    """Say how far a task is. It is over when `done` reaches `total`."""
    for listener in _listeners:
        listener.advance(task, done, total, detail)


def announce(text: str) -> None:
    for listener in _listeners:
        listener.announce(text)
