import numpy as np
import pandas as pd
import polars as pl
import pytest

import pymc_mixedlingam as ml
from pymc_mixedlingam.data.canonical import canonical
from pymc_mixedlingam.data.selection import make_pair

A, B = [1, 4, 2, None, 9, 5], [2.5, 1.0, 7.0, 3.0, 4.0, None]
FRAME = pd.DataFrame({"height": A, "weight": B})


@pytest.mark.parametrize(
    "arguments",
    [
        (FRAME,),
        (FRAME.convert_dtypes(),),
        (FRAME.convert_dtypes(dtype_backend="pyarrow"),),
        (FRAME.assign(label="text"),),
        (FRAME.assign(other=1.0), "height", "weight"),
        (FRAME.astype(str),),
        (pl.DataFrame({"a": A, "b": B}),),
        (pl.LazyFrame({"a": A, "b": B}),),
        (pl.Series(A), pl.Series(B)),
        (FRAME.to_numpy(),),
        (FRAME.to_numpy()[:, ::-1], 1, 0),
        (np.ma.masked_equal(FRAME.fillna(-1).to_numpy(), -1),),
        (A, B),
        ((A, B),),
        (FRAME.height, FRAME.weight),
        ({"a": A, "b": B},),
    ],
)
def test_containers(arguments):
    pair = make_pair(*arguments)
    assert pair.values.tolist() == [[1, 2.5], [4, 1], [2, 7], [9, 4]]
    assert (pair.n_dropped, pair.positions.tolist()) == (2, [0, 1, 2, 4])


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([1, 2, np.inf, 4, 5, 6], "infinite in row 2"),
        ([3] * 6, "constant"),
        ([0, 1] * 3, "binary"),
        ([True, False] * 3, "binary"),
        (pd.Categorical([1, 2, 3] * 2), "categorical"),
        (list("abcdef"), "text 'a' in row 0"),
        (pd.date_range("2020-01-01", periods=6), "convert it"),
        (3 - 2 * FRAME.height, "collinear"),
        ([1, 2] + [None] * 4, "Only 2 of 6 rows"),
    ],
)
def test_unusable_columns(column, message):
    with pytest.raises(ml.DataError, match=message):
        make_pair(FRAME.assign(weight=column))


def test_choosing_columns():
    with pytest.raises(ml.DataError, match="Did you mean 'weight'"):
        make_pair(FRAME, "height", "Wieght")
    with pytest.raises(ml.DataError, match="Name the two"):
        make_pair(FRAME.assign(age=1.0))
    with pytest.raises(ml.DataError, match="different indexes"):
        make_pair(FRAME.height, FRAME.weight[::-1])
    assert make_pair(FRAME, "weight").names == ("weight", "height")


def test_row_limit_and_seeded_sampling():
    rows = np.random.default_rng(0).normal(size=(100_001, 2))
    with pytest.raises(ml.DataError, match="max_rows"):
        make_pair(rows, limit=100_000)
    first, again, other = (make_pair(rows, max_rows=50, seed=seed) for seed in (1, 1, 2))
    assert first.n_unsampled == 99_951
    assert (first.values == rows[again.positions]).all()
    assert (first.positions != other.positions).any()


@pytest.mark.parametrize("seed", range(10))
def test_canonical_form_ignores_units_signs_and_order(seed):
    rng = np.random.default_rng(seed)
    values = rng.gamma(2, size=(60, 2)).round(seed % 3)
    changed = (
        (values + rng.normal(0, 50, 2)) * rng.choice([-1, 1], 2) * 10 ** rng.uniform(-200, 200, 2)
    )
    first, second = canonical(values), canonical(rng.permutation(changed)[:, ::-1])
    assert (first.z == second.z[:, ::-1]).all()
    assert first.first == 1 - second.first
    step = first.resolution * abs(first.scale)
    assert (abs(first.centre + first.scale * first.z - values[first.rows]) <= step / 2 + 1e-5).all()
    assert len(np.unique(first.z)) == first.z.size


def test_tuples_name_columns_and_arrays_in_cells_are_refused():
    frame = FRAME.assign(other=1.0).set_axis([("a", 1), ("a", 2), ("b", 1)], axis=1)
    assert make_pair(frame, ("a", 2), ("a", 1)).values[0].tolist() == [2.5, 1]
    with pytest.raises(ml.DataError, match="several values in row 0"):
        make_pair(FRAME.assign(weight=[np.arange(3)] * 6))
    with pytest.raises(ml.DataError, match="one-dimensional"):
        make_pair({"a": [[1], [2, 3], [4]], "b": [1, 2, 3]})
