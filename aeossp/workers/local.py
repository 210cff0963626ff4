"""Runs tasks in processes on this machine. A lost process costs only the run that it held."""

import contextlib
import threading
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor, as_completed

from aeossp.workers.processes import ProcessEnded, Processes
from aeossp.workers.task import Record, Task, execute, failure

Finished = Generator[tuple[Task, Record], None, None]


def run_apart(processes: Processes, packed: bytes, wanted: Callable[[], bool]) -> Record:
    try:
        return processes.call(execute, packed, wanted)
    except ProcessEnded as error:
        return failure("lost", f"its worker process ended: {error}")


def locally(tasks: list[Task], workers: int) -> Finished:
    over, threads = threading.Event(), ThreadPoolExecutor(workers)

    def run(task: Task) -> tuple[Task, Record]:
        return task, run_apart(processes, task.pack(), lambda: not over.is_set())

    with contextlib.closing(Processes()) as processes:
        try:
            for future in as_completed([threads.submit(run, task) for task in tasks]):
                yield future.result()
        finally:
            over.set()
            threads.shutdown(cancel_futures=True)
