"""The legends of products, and what a legend may say of a code."""

from pathlib import Path

import pytest

import lulucf_raster as lr
from lulucf_raster.methods.load import built_in_methods, find_method
from lulucf_raster.project.legend_table import open_legend, products
from lulucf_raster.project.legends import in_method, method_codes
from lulucf_raster.project.method import read_method
from tests.helpers import pick, raster, write


def project(folder, old, new, legend, **options):
    maps = {2000: raster(folder / "a.tif", old, **options), 2010: raster(folder / "b.tif", new, **options)}
    return {"method": "nl-2013", "years": [2000, 2009], "land_use": maps, "legend": legend}


def test_every_product_works_with_every_method():
    water = {}
    for name in built_in_methods():
        method = read_method(find_method(name, Path()))
        tables = {product: in_method(open_legend(product, Path()), method.rules.legend) for product in products()}
        for table in tables.values():
            assert len(method_codes(table, method, "land_use")) + len(table.nodata) == len(table.entries)
        water[name] = tables["esa-worldcover"].entries["80"]
    assert [(water[name].land_class, water[name].judgement) for name in ("ipcc-tier1", "nl-2013", "uk-2007")] == [
        ("Open water", False),
        ("Water", False),
        ("Other Land", True),
    ]


def test_clouds_in_a_legend_are_nodata(tmp_path):
    given = project(tmp_path, [[2, 2, 2, 2]], [[5, 2, 2, 10]], "esri")
    assert pick(lr.run(given).convention, "area_kha", year=2009, category="5.A.1") == pytest.approx(3 / 16_000)


def test_every_problem_of_a_legend_and_the_missing_layers_come_at_once(tmp_path):
    legend = write(tmp_path / "l.csv", "code,class\n1,\n2,Frest\n3,\n")
    with pytest.raises(lr.InputError, match=r"(?s)codes 1, 3.*no class 'Frest'.*'climate'.*'soil'"):
        lr.check(project(tmp_path, [[1, 2]], [[2, 3]], legend) | {"method": "ipcc-tier1"})


def test_maps_outside_the_methods_country(tmp_path):
    result = lr.run(project(tmp_path, [[2]], [[5]], "esri", crs="EPSG:32620"))
    assert any("has the factors of the Netherlands" in warning for warning in result.warnings)
