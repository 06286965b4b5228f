"""The executor that a sweep's tasks go to: threads here, a Dask cluster, or the user's own."""

import contextlib
import os
import pickle
import uuid
from collections.abc import Iterator
from concurrent import futures
from typing import Any

from retrofit.core.errors import InputError, RetrofitError
from retrofit.search.space.job import SweepJob
from retrofit.search.workers import supervisor
from retrofit.search.workers.supervisor import NeedsJob, Request

_MOST_LOSSES = 3  # of one task, by the executor
_CONNECT_S = 10


class WorkerPool:
    """Sends tasks, and sends them again if they are lost."""

    def __init__(
        self, executor: futures.Executor, size: Any, job: SweepJob, *, local: bool
    ) -> None:
        self._executor, self.size, self._local = executor, size, local
        self.name, self._job = uuid.uuid4().hex, pickle.dumps(job)
        self.out: dict[futures.Future[Any], tuple[Request, int]] = {}

    def send(self, task: Any, timeout_s: float | None) -> None:
        self._submit(Request(self.name, self._job if self._local else None, task, timeout_s), 0)

    def _submit(self, request: Request, losses: int) -> None:
        try:
            self.out[self._executor.submit(supervisor.carry_out, request)] = request, losses
        except Exception as error:
            raise _broken(error) from None

    def answers(self, wait_s: float) -> Iterator[tuple[Any, Any]]:
        """Each task that is done within the time, with its answer."""
        for future in futures.wait(self.out, wait_s, futures.FIRST_COMPLETED).done:
            request, losses = self.out.pop(future)
            try:
                answer = future.result()
            except RetrofitError:
                raise
            except (Exception, futures.CancelledError) as error:
                if losses == _MOST_LOSSES:
                    raise _broken(error) from None
                self._submit(request, losses + 1)
                continue
            if isinstance(answer, NeedsJob):
                self._submit(request._replace(job=self._job), losses)
            else:
                yield request.task, answer

    def ask(self, task: Any, timeout_s: float | None = None) -> Any:
        self.send(task, timeout_s)
        while True:
            for _, answer in self.answers(0.5):
                return answer


def _broken(error: BaseException) -> RetrofitError:
    return RetrofitError(
        f"The executor failed ({type(error).__name__}: {str(error)[:300]}). Check that it is "
        "running, and that its workers have Retrofit installed."
    )


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def worker_pool_for(job: SweepJob, jobs: int | None, executor: Any) -> Iterator[WorkerPool]:
    """`executor` may also be a Dask client, or a scheduler's address."""
    with contextlib.ExitStack() as stack:
        local = executor is None
        size = lambda: jobs or getattr(executor, "_max_workers", 0) or cores()
        if local:
            executor = futures.ThreadPoolExecutor(jobs or 1)
            stack.callback(executor.shutdown, wait=False)
        elif isinstance(executor, str):
            executor = stack.enter_context(_connected(executor))
        if hasattr(client := executor, "get_executor"):
            executor, size = client.get_executor(pure=False), lambda: jobs or _threads(client)
        if not hasattr(executor, "submit"):
            raise InputError(
                f"{executor!r} is no executor. Give one of concurrent.futures, a "
                "Dask client, or a scheduler's address."
            )
        worker_pool = WorkerPool(executor, size, job, local=local)
        try:
            yield worker_pool
        finally:
            if worker_pool.out:
                for future in worker_pool.out:
                    future.cancel()
                supervisor.call_off(worker_pool.name)


def _threads(client: Any) -> int:
    try:
        return sum(client.nthreads().values()) or 1
    except Exception as error:
        raise _broken(error) from None


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Install the package `distributed`.") from None
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f'No Dask scheduler answers at "{address}" ({error}). Give the address that '
            "`dask scheduler` prints, such as tcp://HOST:8786."
        ) from None
