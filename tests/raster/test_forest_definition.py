import numpy as np
import pytest
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import lulucf_raster as lr
from lulucf_raster.cells.count import count
from lulucf_raster.cells.located import Overlay
from lulucf_raster.raster.derived import ForestRule
from lulucf_raster.raster.layer import Source
from lulucf_raster.raster.request import Request
from lulucf_raster.raster.stack import build_stack
from lulucf_raster.tiles.compute import Compute
from tests.helpers import FOREST, GRASS, TREES, X0, Y0, raster


def split(folder, wood, rule, cell_m=25, tile_size=None):
    """Each cell's class. On a grid this small the preview holds every cell."""
    file = raster(folder / "wood.tif", np.where(wood, FOREST, GRASS), transform=Affine(cell_m, 0, X0, 0, -cell_m, Y0))
    overlay = Overlay(count(build_stack(Request({1990: Source(str(file))}, forest=rule)), Compute(2, tile_size)))
    return overlay.histories.codes[overlay.preview.batch.classes[0]][overlay.preview.rows]


@given(
    seed=st.integers(0, 999),
    tile_size=st.integers(5, 30),
    connectivity=st.sampled_from([4, 8]),
    sizes=st.sampled_from([(25, 0.5, 30, 2, 8), (10, 0.1, 20, 2, 10), (10, 0.5, 30, 3, 50), (25, 2.5, 0, 1, 40)]),
)
def test_tiles_give_what_one_untiled_labelling_gives(seed, tile_size, connectivity, sizes, tmp_path_factory):
    cell_m, area_ha, width_m, side, cells = sizes
    wood = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(45, 60)), 0.5 * side) > 0.02
    patch, _ = ndimage.label(
        ndimage.binary_opening(wood, np.ones((side, side))), np.ones((3, 3)) if connectivity == 8 else None
    )
    forest = (patch > 0) & (np.bincount(patch.ravel())[patch] >= cells)
    rule = ForestRule((FOREST,), TREES, area_ha, width_m, connectivity=connectivity)
    found = split(tmp_path_factory.mktemp("wood"), wood, rule, cell_m, tile_size)
    assert (found == np.select([forest, wood], [FOREST, TREES], GRASS)).all()


def test_a_long_thin_patch_is_followed_across_many_tiles(tmp_path):
    wood = np.zeros((9, 120), bool)
    wood[1:3, 5:105], wood[5:7, 5:104] = True, True
    found = split(tmp_path, wood, ForestRule((FOREST,), TREES, 12.5, 30), tile_size=8)
    assert (found[1:3, 5:105] == FOREST).all() and (found[5:7, 5:104] == TREES).all()


@pytest.mark.parametrize(
    ("own", "forest_cells"), [({}, 9), ({"must_exceed_area": False}, 17), ({"min_area_ha": 0.1, "min_width_m": 20}, 37)]
)
def test_the_dutch_and_uk_definitions_in_a_project(tmp_path, own, forest_cells):
    cells = np.full((12, 22), GRASS)
    cells[1:4, 1:4] = cells[1:3, 6:10] = cells[6, 1:21] = cells[9, 1] = FOREST  # 9 cells, 8 cells, a hedge, one tree
    file = raster(tmp_path / "a.tif", cells)
    result = lr.run(
        {"method": "nl-2013", "years": [1990, 1990], "land_use": {1990: file, 2000: file}, "forest_definition": own}
    )
    assert result.histories.set_index("lu_1990")["cells"][[FOREST, TREES]].tolist() == [forest_cells, 38 - forest_cells]
