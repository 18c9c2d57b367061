"""The same land gives the same total, however it is described."""

import numpy as np
import pandas as pd
import pytest

import lulucf_raster as lr
from lulucf_raster.examples import DATA
from lulucf_raster.methods.load import BUILT_IN, load_method
from tests.helpers import CROP, FOREST, FOREST_FACTORS, RD, carbon_t, history_project, matrix_project, raster, write

DATES, YEARS = (1990, 1993, 1998), [1990, 2001]
YIELDS = {name: {"table": DATA / "uk-2007" / "yield_table.csv"} for name in ("standing_volume", "thinned_volume")}
# For each method: the values of its layer, what else it needs, and a factor with a value for each category.
METHODS = {
    "nl-2013": ({"soil": [2, 7]}, {}, "open_land_biomass"),
    "nl-2001": ({}, {}, "clearing_loss"),
    "nl-2003": ({"wet_soil": [0, 1]}, {}, "increment"),
    "ipcc-tier1": (
        {"soil": [1, 7]},
        {
            "everywhere": {"climate": "Tropical moist"},
            "factors": {name: {"value": v} for name, v in FOREST_FACTORS.items()},
        },
        "soil_land_use_factor",
    ),
    "uk-2007": (
        {},
        {
            "factors": YIELDS
            | {
                name: {"value": v}
                for name, v in (("soil_gain_years", 200), ("soil_stock_change", -9), ("open_land_density_change", 1))
            }
        },
        "forest_biomass",
    ),
}


class Case:
    """Seeded land that changes at most once, so that matrices can describe it too, and the ways to run it."""

    def __init__(self, name, seed, folder):
        self.random, self.folder, self.method = (
            np.random.default_rng(seed),
            folder,
            load_method(BUILT_IN / name / "method.toml"),
        )
        layers, more, self.factor = METHODS[name]
        self.layers, codes = list(layers), [c.code for c in self.method.classes]
        self.by_category = {use.category: self.random.uniform(0.5, 2) for use in self.method.uses.values()}
        by_use = {use: self.by_category[spec.category] for use, spec in self.method.uses.items()}
        self.settings = more | {
            "method": name,
            "factors": more.get("factors", {}) | {self.factor: {"by": "use", "values": by_use}},
        }
        sites = [[value] for values in layers.values() for value in values] or [[]]
        rows = [[code] * 3 + [*site, 60] for code in codes for site in sites]
        for _ in range(12):
            before, after = self.random.choice(codes, 2)
            site = sites[self.random.integers(len(sites))]
            rows.append([before, self.random.choice([before, after]), after, *site, self.random.integers(1, 9)])
        self.rows = np.array(rows)

    def project(self, route=history_project, rows=None, layers=(), years=YEARS, dates=DATES, **more):
        rows = self.rows if rows is None else rows
        return route(self.folder, rows, years, dates, [*self.layers, *layers], **self.settings | more)

    def with_zones(self):
        parts = self.random.integers(0, self.rows[:, -1] + 1)
        halves = [(1, parts), (2, self.rows[:, -1] - parts)]
        rows = np.vstack([np.column_stack([self.rows[:, :-1], np.full(len(ha), zone), ha]) for zone, ha in halves])
        zone = self.project(rows=rows[rows[:, -1] > 0], layers=["zone"])
        if self.method.varies_by("zone"):  # then each zone's conversions go on within it, and may run out there
            zone["years"] = [YEARS[0], DATES[-1] - 1]
        return zone

    def recoded(self):
        """Each class on each date as any class of its use, or else as a second code for it."""
        use = {c.code: c.use for c in self.method.classes}
        rows, legend = self.rows.copy(), "code,class\n" + "".join(f"{c},{c}\n{c + 500},{c}\n" for c in use)
        for at in np.ndindex(len(rows), len(DATES)):
            alike = [code for code in use if use[code] == use[rows[at]]]
            rows[at] = self.random.choice(alike) + self.random.choice([0, 500])
        return self.project(rows=rows, legend=write(self.folder / "legend.csv", legend))

    def keyed_by_category(self):
        factors = self.settings["factors"] | {self.factor: {"by": "category", "values": self.by_category}}
        return self.project(factors=factors)

    def as_maps(self):
        cells = self.random.permutation(self.rows[:, :-1].repeat(self.rows[:, -1], axis=0)).T
        files = [
            raster(self.folder / f"{at}.tif", [column], transform=RD @ RD.scale(4)) for at, column in enumerate(cells)
        ]
        return self.settings | {
            "years": YEARS,
            "land_use": dict(zip(DATES, files)),
            "layers": dict(zip(self.layers, files[3:])),
        }

    def as_matrices(self):
        return self.project(matrix_project)

    def in_several_files(self):
        """By period and by the class that land leaves, in any order of files and rows."""
        project = self.project(matrix_project)
        table = pd.read_csv(project["matrices"]).sample(frac=1, random_state=1)
        parts = [part for _, part in table.groupby(["from_year", table["from_class"] % 3])]
        files = [write(self.folder / f"m{at}.csv", part.to_csv(index=False)) for at, part in enumerate(parts)]
        return project | {"matrices": [files[at] for at in self.random.permutation(len(files))]}


def totals(result):
    """Every flux, area and stock of the nation."""
    lines = [
        result.tables[name].rename(columns={"activity": "category"})
        for name in ("convention", "kyoto")
        if name in result.tables
    ]
    emissions = pd.concat(lines).groupby(["year", "category"])[["area_kha", "co2_gg", "co2e_gg"]].sum().stack()
    return pd.concat([emissions, result.stocks.groupby(["year", "regime", "pool"])["closing_gg_c"].sum()])


@pytest.mark.parametrize(("seed", "name"), list(enumerate(METHODS)))
def test_any_description_of_the_land_gives_the_same_totals(tmp_path, name, seed):
    case = Case(name, seed, tmp_path)
    expected = totals(lr.run(case.project()))
    assert expected.abs().max() > 0.1
    for way in (
        case.with_zones,
        case.recoded,
        case.keyed_by_category,
        case.as_maps,
        case.as_matrices,
        case.in_several_files,
    ):
        found = totals(lr.run(way()))
        assert len(found) > len(expected) / 2
        assert found.to_numpy() == pytest.approx(expected[found.index].to_numpy(), rel=1e-9, abs=1e-12), way.__name__


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("name", "home", "away", "regime"),
    [
        ("ipcc-tier1", [2, 3, 5], [1, 2, 3, 4, 5, 6], "convention"),
        ("nl-2013", [10, 20, 90], [10, 20, 70, 101, 90], "convention"),  # its clearing creates carbon
        ("uk-2007", [3, 4, 5], [3, 4, 5], None),  # its soil sums overshoot, so only crops and grass
    ],
)
def test_land_that_returns_for_long_enough_nets_to_zero(tmp_path, name, home, away, regime, seed):
    case = Case(name, seed, tmp_path)
    case.layers = ["soil"] if name == "ipcc-tier1" else ["zone"]
    if name == "uk-2007":
        del case.settings["factors"]["open_land_density_change"]
    dates = (1990 + np.cumsum([0, *case.random.integers(1, 15, 4)])).tolist()
    site = 1 if name == "ipcc-tier1" else "England"
    rows = [[first, *case.random.choice(away, 3), first, first, site, 10] for first in home]
    result = lr.run(case.project(rows=rows, dates=[*dates, dates[-1] + 20], years=[1990, dates[-1] + 19]))
    moved = result.stock_changes.query("regime == 'convention'" if regime else "pool == 'biomass'")["stock_change_gg_c"]
    assert moved.abs().sum() > 1e-3 and moved.sum() == pytest.approx(0, abs=1e-12)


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
