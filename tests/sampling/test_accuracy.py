"""`lulucf accuracy`, against published examples and the textbook formulas."""

import numpy as np
import pandas as pd
import pytest

import lulucf_raster as lr
from tests.helpers import SHARED, cli, needs_real_data, write

STRATA = "stratum,area_ha\nForest,900\nCleared,100\n"
POINTS = "map_class,reference_class\n" + "Forest,Forest\n" * 9 + "Forest,Cleared\n" + "Cleared,Cleared\n" * 3
POINTS += "Cleared,Forest\n"


def assess(folder, points=POINTS, strata=STRATA, **more):
    return lr.accuracy(write(folder / "points.csv", points), write(folder / "strata.csv", strata), **more)


def measure(result, name):
    return result.accuracy.query("measure == @name").set_index("class")


@needs_real_data
def test_olofsson_2014_to_the_hectare(tmp_path):
    table = pd.read_csv(SHARED / "area_estimation" / "olofsson2014_table8.csv", index_col="map_class")
    points = "".join(f"{a},{b}\n" * table.loc[a, b] for a in table.index for b in table.index)
    strata = table["mapped_ha"].rename("area_ha").rename_axis("stratum").to_csv()
    result = assess(tmp_path, "map_class,reference_class\n" + points, strata)
    areas, accuracy = result.estimated_areas, result.accuracy
    assert accuracy["accuracy"].round(2).tolist() == [0.88, 0.73, 0.93, 0.96, 0.75, 0.85, 0.93, 0.96, 0.95]
    # The paper is reported to print 0.23 and 0.01 for the sixth and the eighth, which its formula does not give.
    margins = (1.96 * accuracy["standard_error"]).round(2).tolist()
    assert margins == [0.07, 0.10, 0.04, 0.02, 0.21, 0.25, 0.03, 0.02, 0.02]
    assert areas["area_ha"].round().tolist() == table["expected_ha"].tolist()
    assert (areas["high_ha"] - areas["area_ha"]).round().tolist() == table["expected_ci95_ha"].tolist()
    assert areas["mapped_ha"].tolist() == table["mapped_ha"].tolist()


@needs_real_data
def test_stehman_2014_whose_strata_are_not_the_map_classes(tmp_path):
    table = pd.read_csv(SHARED / "area_estimation" / "stehman2014_sample.csv")
    strata = table.groupby("stratum")["stratum_pixels"].first().rename("area_ha").to_csv()
    result = assess(tmp_path, table.to_csv(index=False), strata)
    areas = result.estimated_areas.set_index("class")
    shares = (areas.loc[["A", "C"], ["area_ha", "standard_error_ha"]] / 100_000).round(3)
    assert shares.to_numpy().tolist() == [[0.35, 0.082], [0.2, 0.064]] and areas["mapped_ha"].isna().all()
    assert measure(result, "overall")[["accuracy", "standard_error"]].round(3).to_numpy().tolist() == [[0.63, 0.085]]
    of_b = result.accuracy[result.accuracy["class"] == "B"][["accuracy", "standard_error"]].round(3)
    assert of_b.to_numpy().tolist() == [[0.574, 0.125], [0.794, 0.117]]  # the last is reported to be printed as 0.114
    assert result.error_matrix.set_index(["map_class", "reference_class"])["area_share"]["B", "C"] == pytest.approx(
        0.08
    )


def test_by_hand_through_the_command(tmp_path):
    files = write(tmp_path / "p.csv", POINTS), "--strata", write(tmp_path / "s.csv", STRATA)
    assert "Overall accuracy: 0.89" in cli("accuracy", *files, "--out", tmp_path / "o").stdout
    cleared = pd.read_csv(tmp_path / "o" / "estimated_areas.csv", index_col="class").loc["Cleared"]
    assert (cleared["area_ha"], cleared["low_ha"]) == (90 + 75, 0)
    assert cleared["standard_error_ha"] == pytest.approx(np.hypot(900 * 0.1, 100 * 0.25))
    assert pd.read_csv(tmp_path / "o" / "error_matrix.csv")["area_ha"].tolist() == [810, 90, 25, 75]


@pytest.mark.parametrize("seed", range(3))
def test_accuracies_are_ratio_estimates_with_the_textbook_variance(tmp_path, seed):
    rng = np.random.default_rng(seed)
    points = pd.DataFrame(rng.choice(list("abc"), (90, 3)), columns=["stratum", "map_class", "reference_class"])
    strata = pd.DataFrame({"stratum": list("abc"), "area_ha": rng.integers(1, 999, 3), "cells": [60, 500, 9000]})
    result = assess(tmp_path, points.to_csv(index=False), strata.to_csv(index=False))
    area_ha, cells = (strata.set_index("stratum")[name] for name in ("area_ha", "cells"))
    for name, column in (("users", "map_class"), ("producers", "reference_class")):
        for word, row in measure(result, name).iterrows():
            x = 1.0 * (points[column] == word)
            y = x * (points["map_class"] == points["reference_class"])
            x_ha, y_ha = (area_ha @ each.groupby(points["stratum"]).mean() for each in (x, y))
            residual = (y - y_ha / x_ha * x).groupby(points["stratum"])
            variance = (area_ha**2 * (1 - residual.size() / cells) * residual.var() / residual.size()).sum()
            assert [row["accuracy"], row["standard_error"]] == pytest.approx([y_ha / x_ha, variance**0.5 / x_ha])


@pytest.mark.parametrize(
    ("points", "strata", "message"),
    [
        (POINTS + "Water,Water\n", STRATA + "Water,5\n", r"'Water' \(5.00 ha\) has fewer than two points"),
        (POINTS, STRATA + "Total,1000\n", "'Total' .* nothing is known of its land"),
        (POINTS + "Forest,\n", STRATA, "1 of 15 points are unlabelled.*line 16"),
        (POINTS + "Forest,Forrest\n", STRATA, "(?s)line 16: the label 'Forrest'.*did you mean 'Forest'"),
        (POINTS + "Water,Forest\n", STRATA, "has no stratum 'Water'"),
        (POINTS, STRATA + "Forest,1\n", "duplicate stratum Forest"),
        (POINTS, STRATA.replace("100", "0"), "has 4 points, but no area"),
        ("map_class,truth\nForest,Forest\n", STRATA, "no column 'reference_class'"),
        (POINTS.replace("map_class", "stratum"), STRATA, "no column 'map_class'"),
    ],
)
def test_what_cannot_be_estimated_is_refused(tmp_path, points, strata, message):
    with pytest.raises(lr.InputError, match=message):
        assess(tmp_path, points, strata, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_class_that_the_map_lacks_has_an_area_and_no_users_accuracy(tmp_path):
    result = assess(tmp_path, POINTS + "cleared,WATER\n", classes=["Water"])
    assert result.estimated_areas.set_index("class").loc["Water", ["area_ha", "mapped_ha"]].tolist() == [20, 0]
    assert np.isnan(measure(result, "users").loc["Water", "accuracy"])
    assert "'Forest' would add 90.0 ha" in result.warnings[0] and "narrow: Water." in result.warnings[0]
