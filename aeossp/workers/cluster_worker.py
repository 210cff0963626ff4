"""What a Dask worker does with a run. It hands it to a process of its own, since Dask cannot stop a running task."""

from collections import defaultdict

from aeossp.workers.local import run_apart
from aeossp.workers.processes import Processes
from aeossp.workers.task import Record, edition

_processes: dict[str, Processes] = defaultdict(Processes)  # by study, so that none runs code from before an upgrade


def serve(study: str, expected: str, key: str, packed: bytes) -> Record | str:
    """The run's record, or why this worker is not fit for the study."""
    from distributed import get_worker

    worker = get_worker()

    def wanted() -> bool:
        """Dask cancels the tasks of a client that has left or died, and a worker closes when its scheduler dies."""
        task = worker.state.tasks.get(key)
        return task is not None and task.state != "cancelled" and worker.status.name not in ("closing", "closed")

    if (own := edition()) == expected:
        record = run_apart(_processes[study], packed, wanted)
        if (own := edition()) == expected:
            return record
    return f"has aeossp {own}"
