"""Runs compiled work on several threads, and stops it promptly on Ctrl-C."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import cache

from threadpoolctl import ThreadpoolController

_worker = threading.local()


class _OneBlasThread:
    """Holds BLAS to one thread while any caller is inside; the limit is the whole process's.

    More would compete with our own threads, and round differently.
    """

    def __init__(self) -> None:
        self._lock, self._limit, self._callers = threading.Lock(), ExitStack(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers:
                self._limit.enter_context(_controller().limit(limits=1, user_api="blas"))
            self._callers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                self._limit.close()


one_blas_thread = _OneBlasThread()


def available_cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def stop_if_cancelled() -> None:
    """Raise in a worker thread whose caller has been interrupted."""
    if getattr(_worker, "cancelled", None) and _worker.cancelled.is_set():
        raise CancelledError


def map_threads[T, R](
    function: Callable[[T], R],
    items: Iterable[T],
    cores: int,
    on_done: Callable[[], object] = lambda: None,
) -> list[R]:
    """Apply `function` to each item and return the results in order.

    The calling thread only waits, even with one core: an interrupt must not land inside Numba.
    """
    cancelled = threading.Event()
    pool = ThreadPoolExecutor(
        cores, initializer=setattr, initargs=(_worker, "cancelled", cancelled)
    )
    try:
        with one_blas_thread:
            results = []
            for future in [pool.submit(function, item) for item in items]:
                while not wait([future], timeout=0.2).done:  # Windows interrupts only timed waits
                    pass
                results.append(future.result())
                on_done()
            return results
    finally:
        cancelled.set()
        pool.shutdown(wait=False, cancel_futures=True)


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
