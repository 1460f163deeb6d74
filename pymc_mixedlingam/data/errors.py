"""The error for unusable data."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil


class DataError(ValueError):
    """The data cannot be analysed; the message names the cause and the remedy."""


def too_unreliable(name: str, stated: str, least: float) -> DataError:
    """Return the error for a reliability that leaves a column no true variance of its own."""
    return DataError(
        f"A reliability of {stated} is too low for {name!r}: the other columns in use explain more "
        f"of it than that. The least possible value is {min(ceil(100 * least) / 100, 1):g}. Is the "
        "reliability from a narrower population, or do the columns share their errors?"
    )


@contextmanager
def telling_of(losses: str) -> Iterator[None]:
    """Add to any refusal which rows had been dropped, as that is often its real cause."""
    try:
        yield
    except DataError as error:
        if not losses:
            raise
        raise DataError(f"{error} {losses}") from None
