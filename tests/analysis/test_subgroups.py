import json
import pickle

import numpy as np
import pandas as pd
import pytest

import pymc_mixedlingam as ml
from pymc_mixedlingam.cli.main import main
from pymc_mixedlingam.cli.output import print_table


@pytest.fixture(scope="module")
def table(bent):
    """In the south, the columns have changed places."""
    south = bent.set_axis(["response", "dose"], axis=1)
    parts = {"north": bent, "south $x^": south, "<i>isle": bent.head(4), None: bent.tail(3)}
    rows = pd.concat([own.assign(region=name) for name, own in parts.items()], ignore_index=True)
    rows.loc[len(rows)] = np.nan, 1.0, "north"
    return rows.sample(frac=1, random_state=0).set_axis([f"p{i}" for i in range(len(rows))])


@pytest.fixture(scope="module")
def whole(table):
    return ml.fit(table, "dose", "response", random_seed=1)


@pytest.fixture(scope="module")
def regions(whole):
    return whole.stability(by="region")


def test_each_group_gets_the_fit_that_it_would_get_alone(regions, curved_result):
    found = regions.set_index("group")
    assert found["n"].to_dict() == {"<i>isle": 4, "north": 250, "south $x^": 250}
    assert found.loc["north", "calibrated_probability"] == curved_result.calibrated_probability
    assert found.loc["north", "b21_low"] == pytest.approx(curved_result.coefficients["M1"].low)
    assert found["cause"].tolist()[1:] == ["dose", "response"]
    assert "under 10 rows" in found.loc["<i>isle", "note"]


def test_a_contradiction_and_all_that_is_left_out_are_said_and_drawn(regions):
    figure = ml.plot_study(regions)
    for shown in (str(regions), figure.get_supxlabel()):
        text = " ".join(shown.split())
        assert "The groups contradict each other: dose → response is named in 'north'" in text
        assert "Not fitted" in text and "in no group: 3" in text
    assert all(name in str(regions) for name in regions.columns)
    assert "<i>" not in regions._repr_html_()
    figure.draw_without_rendering()  # a formula would fail here
    assert np.sign([bar.get_width() for bar in figure.axes[0].patches[1:3]]).tolist() == [1, -1]


def test_groups_that_agree_with_a_covariate_that_is_constant_in_each(bent):
    both = pd.concat([bent.assign(site="a"), (bent + 1).assign(site="b")])
    found = ml.fit(both, covariates=["site"], tolerance=1, random_seed=1).stability(by="site")
    assert "do not disagree: 2 of 2 lean clearly to dose → response" in found.attrs["notes"][0]


def test_a_saved_result_takes_the_labels_themselves(whole, table, regions, tmp_path):
    whole.save(tmp_path / "r.nc")
    for kept in (pickle.loads(pickle.dumps(whole)), loaded := ml.load(tmp_path / "r.nc")):
        with pytest.raises(ml.DataError, match=r"by=frame\['region'\]"):
            kept.stability(by="region")
    pd.testing.assert_frame_equal(loaded.stability(by=table["region"]), regions)


def test_bad_groups(whole, table):
    for options, message in [
        ({"by": "regoin"}, "region"),
        ({"by": "dose"}, "no two groups"),
        ({"by": ["north"] * 7}, "has 7 labels"),
        ({"by": table["region"].sort_values()}, "another index"),
        ({"by": "region", "sizes": [50]}, "leave out"),
    ]:
        with pytest.raises(ValueError, match=message):
            whole.stability(**options)


@pytest.mark.slow
def test_the_command(table, tmp_path, capsys):
    table.assign(dose=table.dose + 20, response=table.response + 20).to_csv(
        path := tmp_path / "t.csv", index=False
    )
    main(["fit", str(path), "--log", "--stability-by", "region", "--seed", "1", "--json"])
    found = json.loads(capsys.readouterr().out)
    assert [row["leaning"] for row in found["stability_by"]] == [None, "M1", "M2"]
    assert "Trust neither" in found["stability_by_notes"][0]


def test_printed_slopes_keep_their_digits_in_any_units(capsys):
    print_table(pd.DataFrame({"b21": [8.784, -12.0], "b12": [0.00056, np.nan], "zero": 0.0}))
    assert capsys.readouterr().out.split()[3:] == ["8.78", "0.00056", "0.00", "-12.00", "-", "0.00"]
