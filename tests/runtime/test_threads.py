import threading
from concurrent.futures import CancelledError

import pytest
from threadpoolctl import threadpool_limits

from pymc_mixedlingam.runtime.threads import (
    _controller,
    map_threads,
    one_blas_thread,
    stop_if_cancelled,
)


def test_an_error_in_the_caller_stops_running_threads():
    started, stopped = threading.Event(), threading.Event()

    def work(endless):
        if not endless:
            return started.wait(30)
        started.set()
        try:
            while not stopped.wait(0.01):
                stop_if_cancelled()
        except CancelledError:
            stopped.set()

    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        map_threads(work, [False, True], 2, interrupt)
    halted = stopped.wait(30)
    stopped.set()
    assert halted


def test_blas_keeps_one_thread_until_the_last_caller_leaves():
    def counts(_=None):
        return {library["num_threads"] for library in _controller().select(user_api="blas").info()}

    with threadpool_limits(2):
        with one_blas_thread:
            assert map_threads(counts, [0], 1) == [{1}]
            assert counts() == {1}
        assert counts() == {2}
