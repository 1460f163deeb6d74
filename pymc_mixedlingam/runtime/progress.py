"""Progress bars and the threads that they follow."""

import sys
from collections.abc import Callable, Sequence
from threading import Event, Thread
from typing import Any, Self

from .arguments import check_count
from .threads import available_cores, map_threads

_DELAY = 2.5  # seconds; quick work shows nothing


class Progress:
    """A bar on standard error or in Jupyter, which stays hidden when output is piped."""

    def __init__(self, description: str, show: bool | None, total: int = 0) -> None:
        from tqdm import tqdm

        # A program can import ipykernel, as nbclient does, without running in a notebook.
        in_notebook = type(sys.stdout).__module__.startswith("ipykernel.")
        if show is None:
            show = in_notebook or bool(sys.stderr and sys.stderr.isatty())
        self._bar = tqdm(
            desc=description,
            total=total,
            disable=not show,
            delay=_DELAY,
            miniters=0,
            leave=False,
            # Jupyter paints standard error as a warning.
            file=sys.stdout if in_notebook else sys.stderr,
            bar_format="{desc} |{bar:25}| {n_fmt}/{total_fmt} [{elapsed}]",
        )
        self._closed = Event()
        self._clock = Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        if not self._bar.disable:
            self._clock.start()
        return self

    def __exit__(self, *_: Any) -> None:
        self._closed.set()
        if self._clock.is_alive():
            self._clock.join()
        self._bar.close()

    def advance(self) -> None:
        """Count one finished task."""
        self._bar.update()

    def _tick(self) -> None:
        while not self._closed.wait(0.5):
            self._bar.update(0)


class Workers(Progress):
    """Threads for compiled work, with a bar that grows as tasks are added."""

    def __init__(self, description: str, cores: int | None, show: bool | None) -> None:
        if cores is not None:
            check_count("cores", cores, 1)
        super().__init__(description, show)
        self._cores = cores or available_cores()

    def map[T, R](self, function: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """Apply `function` to each item, and return the results in order."""
        self._bar.total += len(items)
        return map_threads(function, items, self._cores, self.advance)
