"""Project and method files: types of values, and Windows paths."""

import pytest

from lulucf_raster.errors import InputError, Problems
from lulucf_raster.files.settings import read_toml, validate
from lulucf_raster.notes import collecting
from lulucf_raster.project.file import ProjectFile
from tests.helpers import write


def settings(**given):
    return validate(ProjectFile, {"method": "nl-2013", "years": [1990, 2000]} | given, "p.toml", Problems())


@pytest.mark.parametrize(
    ("given", "key"),
    [
        ({"factors": {"f": {"value": True}}}, "factors.f.value"),
        ({"factors": {"f": {"values": {"Cropland": False}}}}, "factors.f.values.Cropland"),
        ({"factors": {"f": {"value": "1.250"}}}, "factors.f.value"),
        ({"land_use": {"1990": {"path": "a.tif", "band": True}}}, "land_use.1990.band"),
        ({"matrices": {"path": "m.csv", "from_year": True, "to_year": 2000}}, "matrices.0.from_year"),
        ({"scenarios": {"s": {"conversions": [{"from": "a", "scale": True}]}}}, "scenarios.s.conversions.0.scale"),
        ({"nodata": False}, "nodata.0"),
        ({"align": 2}, "align"),
        ({"everywhere": {"soil": ["Peat"]}}, "everywhere.soil"),
        ({"everywhere": {"soil": True}}, "everywhere.soil"),
    ],
)
def test_a_value_of_the_wrong_type_is_refused_by_name(given, key):
    with pytest.raises(InputError, match=f"'{key}' cannot be"):
        settings(**given)


@pytest.mark.parametrize("number", [0, 1])
def test_a_number_for_a_flag_is_taken_with_a_warning(number):
    with collecting() as warnings:
        assert settings(align=number).align is bool(number)
    assert f"'align' is the number {number}" in warnings[0]


def test_quoted_values_are_taken_with_a_warning():
    with collecting() as warnings:
        file = settings(years=["1990", 2000], align="false", everywhere={"soil": 2}, land_use={"1990": "a.tif"})
    assert (file.years, file.align, file.everywhere) == ((1990, 2000), False, {"soil": "2"})
    assert len(warnings) == 2 and "'align' is the text 'false'" in warnings[1]
    with pytest.raises(InputError, match="format version 99"):
        settings(format_version="99")


@pytest.mark.parametrize(
    ("line", "value"),
    [
        (r'path = "\\server\gis\lu_1990.tif"', r"\\server\gis\lu_1990.tif"),
        (r'path = "\\\\server\\gis\\lu_1990.tif"', r"\\server\gis\lu_1990.tif"),
        (r'path = "my maps\top10"  # it' + "'s a folder", r"my maps\top10"),
        (r'path = ["C:\new\", "methods\mine"]', ["C:\\new\\", r"methods\mine"]),
        (r"""path = 'a "b\c.tif"'""", r'a "b\c.tif"'),
        (r'title = "one\ntwo"', "one\ntwo"),
        (r'sql = "select \"a\", \"b\" from t"', 'select "a", "b" from t'),
        (r'name = "Frysl\u00e2n"', "Fryslân"),
        ('about = """a\\\n b"""', "ab"),
    ],
)
def test_backslashes_in_paths_and_in_prose(tmp_path, line, value):
    assert list(read_toml(write(tmp_path / "p.toml", line)).values()) == [value]
