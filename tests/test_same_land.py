"""The same land gives the same total, however it is described."""

import numpy as np
import pytest

import lulucf_raster as lr

from .helpers import CROP, FOREST, carbon_t, raster


@pytest.mark.parametrize("zones", [None, [1, 2, 2]])
def test_gaps_in_soil_carbon_are_filled_alike_with_and_without_zones(tmp_path, zones):
    """Podzol under crops holds 108/92 of what it holds under forest. The gap takes the mean, 200 t C/ha."""
    project = {
        "method": "nl-2013",
        "years": [1990, 1990],
        "land_use": {1990: raster(tmp_path / "a.tif", [[FOREST] * 3]), 1991: raster(tmp_path / "b.tif", [[CROP] * 3])},
        "layers": {
            "soil": raster(tmp_path / "s.tif", [[7] * 3]),
            "soil_carbon": raster(tmp_path / "c.tif", [[300, 100, np.nan]], "float32"),
        },
    }
    result = lr.run(project | ({"zones": raster(tmp_path / "z.tif", [zones])} if zones else {}))
    rates = np.array([300, 100, 200]) * (108 / 92 - 1) / 20
    assert carbon_t(result, "kyoto", pool="mineral_soil") == pytest.approx(rates.sum() * 0.0625)
    assert result.flux_map(1990, "kyoto", "mineral_soil").values.ravel() == pytest.approx(-rates * 44 / 12)
