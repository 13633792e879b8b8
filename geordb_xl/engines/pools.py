"""Where the blocks of a simulation run: this thread, threads, the caller's executor, or a Dask cluster."""

import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from geordb_xl.core.cores import usable_cores
from geordb_xl.core.errors import placed, refusal
from geordb_xl.core.source_stamp import SAME_CODE_CURE, require_same_source, source_stamp
from geordb_xl.simulation.workers import INLINE, Workers
from geordb_xl.text.phrases import first_few

MOST_WORKERS = 1024  # A larger number of threads is taken for a mistake.
CONNECT_SECONDS = 10  # This long is allowed for a scheduler to answer, and again for its first worker to appear.


@contextmanager
def open_workers(
    engine: str,
    count: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    *,
    may_loop: bool = False,
) -> Iterator[Workers]:
    """Open the workers for an engine: a Dask cluster, the caller's executor, or `count` threads.

    By default a compiled model gets a thread for each core. A Python model may not be thread-safe, so it gets threads
    only on request. Live Excel and an external solver always run on the calling thread. If the model `may_loop`, the
    first task goes alone, or else every worker would find an endless loop of its own before the run could stop.
    """
    if count is not None and not 1 <= count <= MOST_WORKERS:
        raise refusal("--workers", f"There cannot be {count} workers.", f"Give 1 to {MOST_WORKERS}.")
    if scheduler and executor:
        raise refusal("--scheduler", "Both a scheduler and an executor are given.", "Give one of them.")
    if engine == "excel" and (scheduler or executor):
        raise refusal("--scheduler", "Live Excel cannot be shared among workers.", "Run without a scheduler.")
    if engine == "external" and (scheduler or executor or (count or 1) > 1):
        cure = "Leave this out. To use several cores or licences, let the solver's script share out its --batch."
        raise refusal("--workers" if count else "--scheduler", "A solver is given one batch at a time.", cure)
    cores = usable_cores()
    if scheduler:
        with _cluster(scheduler) as workers:
            yield replace(workers, first_alone=may_loop)
    elif executor:
        yield Workers(executor, count or cores, slow_model=True, first_alone=may_loop)
    elif engine in ("excel", "external") or count == 1 or (engine == "python" and count is None):
        yield INLINE
    else:
        count = count or cores
        with ThreadPoolExecutor(count) as threads:
            yield Workers(threads, count, slow_model=engine == "python", first_alone=may_loop)


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    """Connect to Dask. Each task carries the model, so workers need no file, and Dask can repeat a lost task."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        cure = "Install geordb-xl with its extra `cluster`."
        raise refusal("--scheduler", "Dask is not installed.", cure) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        cure = "Start one with `dask scheduler`, and give the address that it prints."
        raise refusal("--scheduler", f"No Dask scheduler answers at {address}.", cure) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            cure = f"Start some with `dask worker {address}`."
            raise refusal("--scheduler", "The scheduler has no workers.", cure) from None
        _refuse_other_versions(client)
        try:
            yield Workers(_StampingExecutor(client.get_executor(pure=False)), sum(client.nthreads().values()) or 1)
        except (KilledWorker, ModuleNotFoundError) as error:
            cure = "Check that they have memory to spare, and the same version of geordb-xl."
            raise refusal("--scheduler", f"The workers could not do a block ({error}).", cure) from error


def _refuse_other_versions(client: Any) -> None:
    """Ask the scheduler and each worker what code it runs. One that is too old to answer gives an exception."""
    try:
        answers = {"the scheduler": client.run_on_scheduler(source_stamp)}
    except (ImportError, AttributeError) as error:
        answers = {"the scheduler": error}
    for address, answer in client.run(source_stamp, on_error="return").items():
        answers[f"the worker {address}"] = answer
    others = []
    for name, answer in answers.items():
        if isinstance(answer, OSError):
            continue  # The worker has just been lost, which a run survives.
        if isinstance(answer, Exception):
            others.append(f"{name} has an older version or none")
        elif answer != source_stamp():
            others.append(f"{name} has {answer}")
    if others:
        cause = f"This is geordb-xl {source_stamp()}, but {first_few(others)}."
        raise refusal("--scheduler", cause, SAME_CODE_CURE)


class _StampingExecutor(Executor):
    """Sends our source stamp with every task, because a worker may join the cluster after the run has begun."""

    def __init__(self, cluster: Executor) -> None:
        self._cluster = cluster

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        from distributed.protocol.pickle import dumps  # Unlike pickle's own, it can send a model that is a lambda.

        return self._cluster.submit(_run_task, source_stamp(), dumps((work, arguments, keywords)))


def _run_task(stamp: str, task: bytes) -> Any:
    """Run a task on a worker. It is unpickled only once the worker is known to run the same code as the client."""
    with placed("--scheduler"):
        require_same_source(stamp)
    work, arguments, keywords = pickle.loads(task)  # noqa: S301 (Dask runs whatever its clients send in any case)
    return work(*arguments, **keywords)
