"""Runs tasks in local processes or on a Dask cluster. A lost worker costs only the run that it held."""

import os
import signal
import threading
import time
import uuid
from collections import deque
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from typing import Any

import cloudpickle
import loky

from aeossp.instances.errors import InputError
from aeossp.studies.task import Record, Task, execute, failure

Finished = Generator[tuple[Task, Record], None, None]
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _follow(parent: int) -> None:
    """A local worker leaves Ctrl-C to its parent, and ends with it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def locally(tasks: list[Task], workers: int) -> Finished:
    """Each worker is a pool of its own, since one death breaks a whole pool."""
    waiting, idle, running = deque(tasks), list[Any](), dict[Any, tuple[Task, Any]]()
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                follow = {"initializer": _follow, "initargs": (os.getpid(),)}
                pool = idle.pop() if idle else loky.ProcessPoolExecutor(1, env=_ONE_THREAD, **follow)
                try:
                    running[pool.submit(execute, cloudpickle.dumps(waiting[0]))] = (waiting[0], pool)
                    waiting.popleft()
                except BrokenExecutor:  # it died while idle
                    pool.shutdown()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                task, pool = running.pop(future)
                if error := future.exception():
                    pool.shutdown()
                    yield task, failure("lost", f"its worker process ended: {type(error).__name__}")
                else:
                    idle.append(pool)
                    yield task, future.result()
    finally:
        for pool in [*idle, *(pool for _, pool in running.values())]:
            pool.shutdown(kill_workers=True)


def on_cluster(tasks: list[Task], address: str) -> Finished:
    """Each task is sent whole. Dask itself moves a lost worker's runs to another, and gives up after a few deaths."""
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: install aeossp with the extra [dask]") from None
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there: {error}") from None
    with client:
        running = {
            client.submit(execute, cloudpickle.dumps(task), key=f"aeossp-{uuid.uuid4().hex}"): task for task in tasks
        }
        for future in distributed.as_completed(running, loop=client.loop):
            task = running.pop(future)
            try:
                record = future.result()
            except (Exception, distributed.CancelledError) as error:
                record = failure("lost", f"{type(error).__name__}: {error}")
            future.release()
            yield task, record
