from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.power import _finding
from pymc_mixedlingam.records.rates import share_interval
from pymc_mixedlingam.verdict.check import Check


@pytest.mark.slow
def test_a_clear_curve_needs_rows_but_not_many(curved_result):
    table = curved_result.power([12, 400], trials=6)
    own = table.set_index(["truth", "n"])
    assert own.loc[("either", 12), "undecided"] == 100  # a verdict needs 20 rows
    assert own.loc[("M1", 400), "named_right"] > 50
    assert own[["named_right", "named_wrong", "undecided"]].sum(axis=1).tolist() == pytest.approx(
        [100] * 6, abs=0.2
    )
    for shown in (str(table), table._repr_html_(), ml.plot_study(table).get_supxlabel()):
        assert "assumes that the fitted curve" in " ".join(shown.split())


def test_no_size_will_do_for_gaussian_rows_or_for_ties(curved_result):
    gaussian = ml.fit(ml.simulate(300, design="gaussian", random_seed=0).data, random_seed=1)
    table = gaussian.power([6000], trials=2)
    assert "no number of rows will do" in table.attrs["notes"][0]
    assert table["undecided"].min() == 100
    tied = replace(curved_result, checks=(Check("ties", False, 1, ""),)).power([12], trials=2)
    assert "No number of rows like these will do" in tied.attrs["notes"][0]


def test_subsamples_grow_to_the_fits_own_verdict(curved_result):
    table = curved_result.stability(2, sizes=[250, 15]).set_index("n", drop=False)
    assert table.loc[15, ["trials", "undecided"]].tolist() == [2, 100]
    assert table.loc[250, ["named_M1", "named_M1_low"]].tolist() == [100, 100]
    assert table.loc[250, "calibrated_probability"] == curved_result.calibrated_probability
    assert ml.plot_study(table).axes[0].lines[0].get_xydata().tolist() == [[15, 0], [250, 100]]
    with pytest.raises(ValueError, match="up to 250"):
        curved_result.stability(sizes=[251])


@pytest.mark.parametrize("options", [{"sizes": 500}, {"sizes": []}, {"sizes": [3]}, {"trials": 1}])
def test_bad_options(curved_result, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        curved_result.power(**options)


def test_the_interval_is_jeffreys():
    assert share_interval(np.float64(0.3), 20, 0.9) == pytest.approx(
        stats.beta(6.5, 14.5).interval(0.9)
    )


def test_a_size_whose_interval_reaches_four_in_five_is_not_ruled_out(curved_result):
    table = pd.DataFrame({"n": [500, 2000], "named_right": [20, 70], "named_right_high": [37, 84]})
    assert _finding(curved_result, table).startswith("2,000 rows may be enough: 70%")
    assert _finding(curved_result, table.head(1)).startswith("None of these sizes is enough")
