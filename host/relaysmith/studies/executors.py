"""Where a study's chunks run. The runner knows only `Executor`."""

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, TypeVar

from relaymodel.errors import RelaysmithError

T = TypeVar("T")


class Executor(Protocol):
    def __call__(self, jobs: Iterable[Callable[[], T]], /) -> Iterator[T]:
        """Call each picklable job and yield its result, in any order, reading few jobs ahead."""


class LocalExecutor:
    """Processes on this machine: one a core by default. A single worker is this process."""

    def __init__(self, workers: int | None = None) -> None:
        self.workers = workers

    def __call__(self, jobs: Iterable[Callable[[], T]], /) -> Iterator[T]:
        from concurrent.futures import BrokenExecutor

        from joblib import Parallel, delayed

        pool = Parallel(self.workers or -1, return_as="generator_unordered", batch_size=1)
        try:
            yield from pool(delayed(job)() for job in jobs)
        except BrokenExecutor as error:
            raise RelaysmithError(
                "a worker died, perhaps for want of memory; run the study again to resume it"
            ) from error
