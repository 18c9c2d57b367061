"""A class whose code is a raster's nodata tag does not vanish unnoticed."""

import pytest

import lulucf_raster as lr
from tests.helpers import CROP, GRASS, WATER, raster, write


def project(file, **more):
    return {"method": "nl-2013", "years": [1990, 1990], "land_use": {1990: file, 2000: file}, **more}


def tag_warnings(warnings):
    return [warning for warning in warnings if "nodata tag" in warning]


def test_a_legend_with_a_class_for_the_tag(tmp_path):
    file = raster(tmp_path / "a.tif", [[0, 1]], nodata=0)
    given = project(file, legend=write(tmp_path / "legend.csv", f"code,class\n0,{WATER}\n1,{GRASS}\n"))
    for warnings in (lr.check(given), lr.run(given).warnings):
        (warning,) = tag_warnings(warnings)
        assert "a.tif: its nodata tag is 0, but its legend" in warning and "remove the tag" in warning
    assert not tag_warnings(lr.check(given | {"nodata": 0}))


@pytest.mark.parametrize(("tag", "warned"), [(CROP, True), (255, False)])
def test_the_methods_own_code_as_the_tag(tmp_path, tag, warned):
    file = raster(tmp_path / "a.tif", [[CROP, GRASS]], nodata=tag)
    assert bool(tag_warnings(lr.check(project(file)))) == warned


@pytest.mark.parametrize(
    ("tag", "legend", "warned"),
    [(2, None, True), (10, None, False), (0, "0,2\n1,1", True), (2, "1,2", False)],  # nodata counts as soil 10 anyway
)
def test_a_layer_with_a_class_for_the_tag(tmp_path, tag, legend, warned):
    soil = {"path": raster(tmp_path / "soil.tif", [[tag, 1]], nodata=tag)}
    if legend:
        soil["legend"] = write(tmp_path / "soil.csv", f"code,class\n{legend}\n")
    given = project(raster(tmp_path / "a.tif", [[CROP, GRASS]]), layers={"soil": soil})
    assert bool(tag_warnings(lr.check(given))) == warned
