"""What a Dask worker does with a run. It hands it to a process of its own, since Dask cannot stop a running task."""

import hashlib
from collections import defaultdict
from pathlib import Path

import aeossp
from aeossp import formulation, heuristics, instances, solvers
from aeossp.studies.processes import Processes
from aeossp.studies.task import Record
from aeossp.studies.workers import run_apart

_processes: dict[str, Processes] = defaultdict(Processes)  # by study, so that none runs code from before an upgrade


def edition() -> str:
    """The version of aeossp, and a hash of its source that does not depend on how it is installed."""
    folders = [folder for part in (aeossp, formulation, heuristics, instances, solvers) for folder in part.__path__]
    texts = {(path.name, path.read_text("utf-8")) for folder in folders for path in Path(folder).rglob("[!.]*.py")}
    return f"{aeossp.__version__} (source {hashlib.sha256(repr(sorted(texts)).encode()).hexdigest()[:12]})"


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
