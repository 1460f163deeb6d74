"""Archives, and formats whose columns have types: Parquet, Stata, SPSS and SAS."""

import gzip
import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from ...runtime.compat import stata_label_sets
from ...runtime.text import quoted
from ..errors import DataError
from . import limits

_SAS_MARK = bytes.fromhex("c2ea8160b31411cf")
_NO_ANSWER = re.compile(r"know|refus|missing|answer|applic|^(dk|na|n/a|iap)\b", re.IGNORECASE)


@contextmanager
def as_data_error(kind: str) -> Iterator[None]:
    """Turn any error of a format's reader into a `DataError`."""
    try:
        yield
    except (DataError, ModuleNotFoundError):
        raise
    except Exception as error:  # the readers have no common error type for a damaged file
        message = f"The file is not a readable {kind} file ({error}). Save it again, or as CSV."
        raise DataError(message) from error


def unpack(raw: bytes, name: str, notes: list[str]) -> tuple[bytes, str]:
    """Return the content and name of the file in a gzip or zip archive; anything else as it is."""
    if raw.startswith(b"\x1f\x8b"):
        with as_data_error("gzip"), gzip.open(io.BytesIO(raw)) as file:
            raw, name = file.read(limits.MAX_BYTES + 1), name.removesuffix(".gz")
    elif raw.startswith(b"PK\x03\x04"):
        with as_data_error("xlsx or zip"), zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if "[Content_Types].xml" in archive.namelist():
                return raw, name
            if "mimetype" in archive.namelist():
                raise DataError("OpenDocument files are not read; save it as xlsx or CSV.")
            members = [m for m in archive.namelist() if not re.search(r"/$|^__MACOSX|(^|/)\.", m)]
            if len(members) != 1:
                raise DataError(f"The archive holds [{quoted(members)}]. Unpack the one to read.")
            with archive.open(members[0]) as member:
                raw, name = member.read(limits.MAX_BYTES + 1), members[0]
            notes.append(f"{name!r} was read from the archive.")
    limits.require_at_most(len(raw), limits.MAX_BYTES, "bytes, once unpacked")
    return raw, name


def read_typed(raw: bytes, name: str, encoding: str | None) -> pd.DataFrame | None:
    """Read whichever of the typed formats the file is in; return None if it is in none."""
    if raw.startswith(b"PAR1") and b"\x00" in raw:
        return _read_parquet(raw)
    if raw.startswith(b"<stata_dta>") or (name.lower().endswith(".dta") and b"\x00" in raw):
        return _read_stata(raw)
    if raw.startswith((b"$FL2", b"$FL3")):
        return _read_spss(raw, encoding)
    transport = raw.startswith(b"HEADER RECORD*******LIB")
    if transport or raw[12:20] == _SAS_MARK:
        return _read_sas(raw, transport, encoding)
    return None


def _read_parquet(raw: bytes) -> pd.DataFrame:
    from pyarrow import parquet

    with as_data_error("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(raw))
        about = file.metadata
        limits.require_shape(about.num_rows, about.num_columns)
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        limits.require_at_most(unpacked, 5 * limits.MAX_UNPACKED_BYTES, "bytes, once unpacked")
        return file.read().to_pandas()


def _read_stata(raw: bytes) -> pd.DataFrame:
    with as_data_error("Stata"):
        with pd.read_stata(io.BytesIO(raw), convert_categoricals=False, iterator=True) as reader:
            limits.require_shape(0, len(reader.variable_labels()))
            frame, labels = reader.read(), reader.value_labels()
        owners = zip(frame.columns, stata_label_sets(reader, frame.columns), strict=True)
        _keep_value_labels(frame, {name: labels.get(own, {}) for name, own in owners})
    # pandas writes its own index as a column of that name.
    counted = frame.shape[1] > 2 and np.array_equal(frame.get("index"), np.arange(len(frame)))
    return frame.drop(columns="index") if counted else frame


def _read_spss(raw: bytes, encoding: str | None) -> pd.DataFrame:
    try:
        import pyreadstat
    except ModuleNotFoundError:
        message = "SPSS files need pyreadstat: install the extra pymc-mixedlingam[spss]."
        raise ModuleNotFoundError(message) from None
    with as_data_error("SPSS"), TemporaryDirectory() as folder:
        path = Path(folder) / "table.sav"
        path.write_bytes(raw)
        read = partial(pyreadstat.read_sav, path, encoding=encoding)
        about = read(metadataonly=True, user_missing=True)[1]
        width = about.number_columns or 1
        limits.require_shape(about.number_rows or 0, width)
        most = min(limits.MAX_LINES, limits.MAX_CELLS // width) + 1
        frame = read(row_limit=0 if about.number_rows else most)[0]
    limits.require_shape(*frame.shape)
    _keep_value_labels(frame, about.variable_value_labels)
    for name in about.missing_ranges:
        own = frame.attrs["column_notes"]
        own[name] = (
            f"The file's missing codes were applied in {name!r}. {own.get(name, '')}".strip()
        )
    return frame


def _read_sas(raw: bytes, transport: bool, encoding: str | None) -> pd.DataFrame:
    options: Any = {"format": "xport" if transport else "sas7bdat", "iterator": True}
    options["encoding"] = encoding or ("latin-1" if transport else "infer")  # as it declares
    with as_data_error("SAS"), pd.read_sas(io.BytesIO(raw), **options) as reader:
        limits.require_shape(reader.nobs if transport else reader.row_count, len(reader.columns))
        frame = reader.read()
        if not frame.columns.is_unique:  # pandas garbles files that ReadStat has written
            raise ValueError("its names are lost")
    # pandas reads a transport file's zero as the smallest IBM float.
    return frame.replace(2.0**-260, 0.0) if transport else frame


def _keep_value_labels(frame: pd.DataFrame, labels: Mapping[str, Mapping[Any, str]]) -> None:
    """Keep the labels; note those that sound like no answer, or pick out a few measured values."""
    frame.attrs["value_labels"] = {
        name: [(code if isinstance(code, str) else float(code), text) for code, text in own.items()]
        for name, own in labels.items()
        if own
    }
    by_column = {}
    for name, own in labels.items():
        present = set(frame[name].dropna())
        few = 2 * len(present & own.keys()) < len(present)
        codes = [
            f"{code:g} ({label!r})"
            for code, label in own.items()
            if code in present and not isinstance(code, str) and (few or _NO_ANSWER.search(label))
        ]
        if codes:
            by_column[name] = (
                f"Column {name!r} has the labelled values {', '.join(codes[:8])}. They were used "
                "as data; if they are missing values, declare them (missing=, --missing)."
            )
    frame.attrs["column_notes"] = by_column
