"""Where a study's chunks run. The runner knows only `Executor`."""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Protocol, TypeVar

from relaymodel.errors import RelaysmithError

T = TypeVar("T")

_WATCH = 0.2  # s between a worker's looks at its parent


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

        pool = Parallel(
            self.workers or -1,
            return_as="generator_unordered",
            batch_size=1,
            initializer=_serve_only,
            initargs=(os.getpid(),),
        )
        try:
            with ExitStack() as stack:
                stack.enter_context(warnings.catch_warnings())
                # Of the jobs that an interruption drops.
                warnings.filterwarnings("ignore", r"\d+ tasks ", UserWarning, "joblib")
                with _interrupts_held():
                    results = stack.enter_context(pool)(delayed(job)() for job in jobs)
                    stack.callback(results.close)
                yield from results
        except BrokenExecutor as error:
            raise RelaysmithError(
                "a worker died, perhaps for want of memory; run the command again to resume it"
            ) from error


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C while workers are started. They inherit the mask, and so never see one."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    held: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    for tracker in (resource_tracker, loky_tracker):
        tracker.ensure_running()  # now, because starting one clears the mask
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
    if held:
        signal.raise_signal(signal.SIGINT)


def _serve_only(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and end when it does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: int) -> None:
    if sys.platform == "win32" and (process := multiprocessing.parent_process()):
        process.join()  # an orphan there keeps its parent's id
    else:
        while os.getppid() == parent:
            time.sleep(_WATCH)
    os._exit(1)
