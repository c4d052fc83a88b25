"""Runs a study's chunks on a Dask cluster. It needs the `cluster` extra."""

import io
import pickle
import socket
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import astuple
from functools import cache
from importlib import import_module
from itertools import islice
from typing import Any, TypeVar

from relaymodel.errors import RelaysmithError, require
from relaysmith.studies.executors import Executor
from relaysmith.studies.own import OwnDesign
from relaysmith.studies.store import code_fingerprint

T = TypeVar("T")

CONNECT_TIMEOUT = 10.0  # s
WORKER_TIMEOUT = 120.0  # s that a cluster may be without workers
_POLL = 1.0  # s between counts of the workers, which may come and go
_JOBS_A_WORKER = 3  # in flight, so that no worker waits for the network
_RESUME = "run the command again to resume it"


@contextmanager
def connect(address: str) -> Iterator[Executor]:
    require(bool(address.strip()), "--scheduler needs an address, such as tcp://127.0.0.1:8786")
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise RelaysmithError(
            "--scheduler needs Dask, the `cluster` extra. Run `pip install distributed`"
        ) from None
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise RelaysmithError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    try:
        yield _Cluster(distributed, client, address)
    finally:
        client.close()


class _Cluster:
    def __init__(self, distributed: Any, client: Any, address: str) -> None:
        self._dask, self._client, self._address = distributed, client, address
        self._code = code_fingerprint()
        self._packed = cache(OwnDesign.packed)  # read once, whatever is edited during the study
        try:
            client.run(_check_code, self._code)
        except (ImportError, AttributeError) as error:
            raise RelaysmithError(
                f"a worker at {address} lacks this version of Relaysmith: {error}"
            ) from error
        except OSError:
            pass  # a worker has just died; each job checks for itself

    def __call__(self, jobs: Iterable[Callable[[], T]], /) -> Iterator[T]:
        try:
            yield from self._stream(iter(jobs))
        except self._dask.KilledWorker as error:
            raise RelaysmithError(
                f"several workers died on one chunk, perhaps for want of memory; {_RESUME}"
            ) from error
        except (CancelledError, OSError) as error:
            raise RelaysmithError(
                f"the cluster at {self._address} failed: {' '.join(str(error).split())}; {_RESUME}"
            ) from error

    def _stream(self, jobs: Iterator[Callable[[], T]]) -> Iterator[T]:
        flying: set[Any] = set()
        staffed = time.monotonic()
        while True:
            if self._client.status != "running":
                raise ConnectionError("its scheduler has gone")
            workers = len(self._client.nthreads())
            if workers:
                staffed = time.monotonic()
            elif time.monotonic() - staffed > WORKER_TIMEOUT:
                raise ConnectionError(f"it has had no workers for {WORKER_TIMEOUT:g} s")
            room = max(_JOBS_A_WORKER * max(workers, 1) - len(flying), 0)
            flying |= {
                self._client.submit(_run, self._code, self._pickled(job), pure=False)
                for job in islice(jobs, room)
            }
            if not flying:
                return
            try:
                done, flying = self._dask.wait(flying, _POLL, return_when="FIRST_COMPLETED")
            except TimeoutError:
                continue
            yield from self._client.gather(list(done))

    def _pickled(self, job: Callable[[], object]) -> bytes:
        """With the text of any design of the user's in place of its path."""
        import cloudpickle

        packed = self._packed

        class Packer(cloudpickle.Pickler):  # type: ignore[misc]
            def reducer_override(self, item: object) -> object:
                if isinstance(item, OwnDesign):
                    return OwnDesign, astuple(packed(item))
                return super().reducer_override(item)

        Packer(buffer := io.BytesIO()).dump(job)
        return buffer.getvalue()


# A worker keeps running the code that it first imported, whatever is installed later.
_worker_code = cache(code_fingerprint)
# A worker's threads take turns: Python 3.11's parser, and so the generator, is not thread-safe.
_one_at_a_time = threading.Lock()


def _check_code(wanted: str) -> None:
    if _worker_code() != wanted:
        raise RelaysmithError(
            f"a worker on {socket.gethostname()} has other code, so its results could differ. Give "
            "every worker this machine's versions of Relaysmith, NumPy and SciPy, and restart it"
        )


def _run(code: str, job: bytes) -> object:
    _check_code(code)  # it may have joined since the study began
    with _one_at_a_time:
        return pickle.loads(job)()
