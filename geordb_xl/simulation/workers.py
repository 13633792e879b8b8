"""Spreading blocks of work over threads, processes or a cluster, and getting the results back in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import TypeVar

from geordb_xl.core.memory import keep_freed_memory

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@dataclass(eq=False)
class Workers:
    """An executor and how many tasks it runs at once. Without one, work is done on the calling thread.

    `slow_model` says that even a small batch is worth sharing out. With `first_alone`, the very first task is done
    before any other is begun, so that if it ends the run, there are no others to wait for.
    """

    executor: Executor | None = None
    count: int = 1
    slow_model: bool = False
    first_alone: bool = False

    def map(self, work: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
        """Like `Executor.map`, but only a few tasks ahead, so that memory does not grow with the run."""
        keep_freed_memory()
        if self.executor is None:
            yield from map(work, items)
            return
        pending: deque[Future[Outcome]] = deque()
        try:
            for item in items:
                pending.append(self.executor.submit(work, item))
                if self.first_alone or len(pending) > 2 * self.count:
                    self.first_alone = False
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


INLINE = Workers()
