# SPDX-License-Identifier: GPL-3.0-or-later
"""Evaluates points on this machine's cores or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from multiprocessing.connection import Connection

from .points import Point, Row, evaluate

CONNECT_SECONDS = 5
WORKER_WAIT_SECONDS = 300  # a batch system may take a while to start the first

Finished = Generator[tuple[int, Row], None, None]


def evaluate_all(
    points: Sequence[Point], workers: int | None = None, scheduler: str | None = None
) -> Finished:
    """Yield (index, row) as each point finishes. Closing the generator stops the work."""
    if workers is not None and workers < 1:
        raise ValueError(f"workers must be at least 1; got {workers}")
    workers = min(workers or _cores(), len(points))
    if scheduler and points:
        yield from _on_cluster(points, scheduler)
    elif workers > 1 and not multiprocessing.current_process().daemon:  # which may not fork
        yield from _on_cores(points, workers)
    else:
        yield from enumerate(map(evaluate, points))


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _on_cores(points: Sequence[Point], workers: int) -> Finished:
    # Forking spares each worker the imports, and the caller's script a __main__ guard.
    context = multiprocessing.get_context("fork")
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _follow_parent, (lifeline, os.getpid()))
    try:
        futures = {pool.submit(evaluate, point): index for index, point in enumerate(points)}
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BrokenExecutor:
        raise RuntimeError(
            "a worker was killed, perhaps for want of memory: run again with fewer workers"
        ) from None
    finally:
        held.send(None)
        pool.shutdown()
        held.close()
        lifeline.close()


def _follow_parent(lifeline: Connection, parent: int) -> None:
    """Ends this worker, even in mid-point, once the parent writes to the pipe or dies.

    Closing the pipe would not do, as the workers of another thread's sweep inherit it.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def watch() -> None:
        while os.getppid() == parent and not lifeline.poll(0.1):
            pass
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(points: Sequence[Point], address: str) -> Finished:
    try:
        import distributed
    except ImportError:
        raise ImportError(
            "a scheduler needs Dask: install gr-loam's extra 'cluster', or pip install distributed"
        ) from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RuntimeError(
            f"no Dask scheduler at {address} ({error}): give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786"
        ) from None
    with client:
        # Submitting comes first, since an adaptive cluster starts workers only for work.
        futures = client.map(evaluate, points, pure=False)
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
        except distributed.TimeoutError:
            raise RuntimeError(f"the cluster has no workers: run `dask worker {address}`") from None
        indices = {future: index for index, future in enumerate(futures)}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                row = future.result()
            except Exception as error:
                raise RuntimeError(
                    f"the cluster failed ({type(error).__name__}: {error}): check that it is up, "
                    "with this version of gr-loam on the scheduler and every worker"
                ) from error
            yield indices[future], row
