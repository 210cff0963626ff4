"""Where compiled kernels are kept. A cache that is damaged or cannot be written costs only time."""

import contextlib
import hashlib
import os
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

_digests: dict[str, str] = {}


def source_digest(function: Any) -> str:
    """A hash of the function's module and of the modules whose kernels it imports.

    Numba watches only a kernel's own file, so it would go on running a cached copy of a rule that has changed.
    """
    if function.__module__ not in _digests:
        imported = {getattr(value, "__module__", "") for value in function.__globals__.values() if callable(value)}
        parts = sorted(_digests[name] for name in imported if name in _digests)
        source = Path(function.__code__.co_filename).read_bytes()
        _digests[function.__module__] = hashlib.sha256(source + "".join(parts).encode()).hexdigest()[:16]
    return _digests[function.__module__]


class _ForgivingCache(FunctionCache):
    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*entry)


def attach_cache(dispatcher: Any) -> None:
    config: Any = numba.config
    chosen = config.CACHE_DIR
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    config.CACHE_DIR = os.path.join(chosen or home, "aeossp", source_digest(dispatcher.py_func))
    try:
        with contextlib.suppress(RuntimeError):  # nowhere to write
            dispatcher._cache = _ForgivingCache(dispatcher.py_func)
    finally:
        config.CACHE_DIR = chosen
