"""Which code a study's row came from, so that no summary mixes old scores with new unawares.

A built-in method's version is the release, after its own name if it was given another. That of a
user's method is its fingerprint. Rows from before 0.6 have none.
"""

import re

import pandas as pd

from .. import __version__
from ..runtime.text import listed, quoted
from .methods.fingerprint import fingerprint
from .methods.interface import Method


def version_of(method: Method) -> str:
    """Return the version that its fits get now."""
    if method.built_in is None:
        return fingerprint(method.function)
    return __version__ if method.name == method.built_in else f"{method.built_in} {__version__}"


def identity(version: str) -> str:
    """Return a version without its release; rows that share this are of one method."""
    return re.sub(r"(^| )\d\S*$", "", version)


def of_latest_methods(fits: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Leave out the fits from before a method was edited; note those, and any mix of releases."""
    versions, notes = fits["version"].fillna("").astype(str), []
    identities = versions.map(identity)
    stale = identities != identities.groupby(fits["method"].to_numpy()).transform("last")
    if stale.any():
        notes.append(
            f"{stale.sum():,} fits of {quoted(fits['method'][stale].unique())} were left out, as "
            "they are from before the method was changed. Run their cells again to get them."
        )
    releases = versions[~stale & ~versions.str.startswith("x")].str.rpartition(" ", expand=False)
    if len(names := sorted({own[-1] or "one before 0.6" for own in releases})) > 1:
        notes.append(
            f"Versions are mixed: the built-in methods' fits are from releases {listed(names)}. "
            "Add 'version' to by to tell them apart, or start a new file."
        )
    return fits[~stale], notes
