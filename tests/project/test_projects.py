"""Project files, legends, methods as data, and what bad input gets."""

import json
import tomllib

import geopandas
import numpy as np
import pandas as pd
import pytest

import lulucf_raster as lr
from tests.helpers import (
    BIOMASS,
    CROP,
    FOREST,
    GRASS,
    carbon_t,
    cli,
    counts,
    history_project,
    pick,
    raster,
    run_histories,
    shifted,
    write,
)

HEAD = 'method = "nl-2013"\nyears = [1990, 1991]\n'
MAPS = '[land_use]\n1990 = "a.tif"\n2004 = "b.tif"\n'
CLEARED = [[FOREST, CROP, 1400]]


@pytest.fixture
def folder(tmp_path):
    raster(tmp_path / "a.tif", [[FOREST, FOREST, GRASS]])
    raster(tmp_path / "b.tif", [[FOREST, CROP, GRASS]])
    return tmp_path


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        (HEAD + MAPS.replace("b.tif", "c.tif"), ["c.tif: no such file"]),
        (HEAD + "allign = true\n" + MAPS, ["unknown key 'allign'", "did you mean 'align'"]),
        (HEAD + MAPS + '2009 = { path = "b.tif", nodat = 0 }', ["land_use.2009.nodat", "did you mean 'nodata'"]),
        (HEAD + MAPS + '[layers]\nsoill = "a.tif"', ["no layer 'soill'", "did you mean 'soil'"]),
        (HEAD + MAPS + "align = true", ["land_use.align"]),
        (HEAD + MAPS + '[layers]\nsoil = "a.tif"', ["a.tif", "code 40 (2 cells", "7 Podzol soil"]),
        (HEAD + MAPS + "[factors]\nforest_grwth = { value = 2 }", ["did you mean 'forest_growth'"]),
        (HEAD + MAPS + '[factors]\nforest_biomass = { value = 2, unit = "kg/m2" }', ["convert it to t C/ha"]),
        (HEAD + MAPS + "[factors]\nforest_biomass = { value = -60 }", ["is negative"]),
        (HEAD + MAPS + '[factors]\nforest_biomass = { formula = "open(1)" }', ["is not allowed"]),
        (HEAD + MAPS + '[factors]\nforest_biomass = { formula = "1 / 0" }', ["is not a number on some land"]),
        (
            HEAD + MAPS + "[factors]\nopen_land_biomass = { values = { Grassland = 7 } }",
            ["'open_land_biomass' (t C/ha) has no value for use Cropland"],
        ),
        (HEAD.replace("2013", "2031") + MAPS, ["did you mean 'nl-2013'"]),
        (HEAD.replace("1991", "1980") + MAPS, ["no span of 1 to 300 years"]),
        (HEAD.replace("1991", "99999") + MAPS, ["'years.1' cannot be 99999"]),
        ('method = "nl-2013"\n' + MAPS, ["the key 'years' is missing"]),
        (HEAD, ["exactly one of"]),
        (HEAD + MAPS + '2004 = "a.tif"', ["not valid TOML"]),
        (HEAD.replace('"nl-2013"', "“nl-2013”") + MAPS, ["curly quotes"]),
        (HEAD + MAPS.replace("b.tif", r"C:\Users\maps\b.tif"), [r"C:\Users\maps\b.tif", "Windows path"]),
        ("format_version = 99\n" + HEAD + MAPS, ["format version 99", "upgrade"]),
    ],
)
def test_bad_input_gives_exit_2_the_fix_and_no_output(folder, text, parts):
    done = cli("run", write(folder / "p.toml", text), "--out", folder / "out")
    assert done.exit_code == 2 and "Fix: " in done.stderr and not (folder / "out").exists()
    assert all(part in done.stderr for part in parts), done.stderr


def test_a_class_that_the_legend_lacks_names_file_code_and_cells(folder):
    raster(folder / "b.tif", [[55, 55, GRASS]])
    with pytest.raises(lr.InputError, match=r"b.tif: the legend of nl-2013 lacks the code 55 \(2 cells, 0.12 ha\)"):
        lr.run(write(folder / "p.toml", HEAD + MAPS))


def test_check_lists_every_problem_at_once_and_writes_nothing(folder):
    raster(folder / "a.tif", [[FOREST, 55, GRASS]])
    raster(folder / "b.tif", [[FOREST, CROP, GRASS]], transform=shifted(0.5))
    write(folder / "activity.csv", "year,lime_t\n1990,1\n")
    project = write(
        folder / "p.toml", HEAD + 'titel = "x"\nactivity = "activity.csv"\n' + MAPS + '[layers]\nsoil = "gone.tif"'
    )
    before = sorted(folder.iterdir())
    done = cli("check", project)
    assert done.exit_code == 2 and "5 problems" in done.stderr and sorted(folder.iterdir()) == before
    assert all(part in done.stderr for part in ("titel", "lime_t", "gone.tif", "grid differs", "code 55"))


def test_check_passes_a_good_project(sample):
    done = cli("check", sample)
    assert done.exit_code == 0 and "no problems" in done.stdout


@pytest.mark.parametrize("path", [r'"top\new\b.tif"', r'"top\\new\\b.tif"', r"'top\new\b.tif'", r'".\top\new\b.tif"'])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_windows_project_files_are_read(folder, path, encoding):
    (folder / "top" / "new").mkdir(parents=True)
    (folder / "b.tif").rename(folder / "top" / "new" / "b.tif")
    (folder / "p.toml").write_text(HEAD + MAPS.replace('"b.tif"', path), encoding=encoding, newline="\r\n")
    assert counts(lr.run(folder / "p.toml"))[FOREST, CROP] == 1


def test_one_legend_for_each_date(folder):
    raster(folder / "a.tif", [[1, 1, 2]])
    raster(folder / "b.tif", [[2, 1, 3]])
    write(folder / "old.csv", "Code;Name;Class\n1;Bos;Kyoto forest\n2;Gras;grassland\n")
    write(folder / "new.csv", "value,use\n1,20\n2,Forest Land\n3,Other grassland\n")
    text = HEAD + 'legend = "old.csv"\n' + MAPS.replace('"b.tif"', '{ path = "b.tif", legend = "new.csv" }')
    result = lr.run(write(folder / "p.toml", text))
    assert result.kyoto.query("year == 1990")["area_kha"].tolist() == pytest.approx([0, 0.0625 / 14 / 1000])
    write(folder / "new.csv", "code,class\n1,20\n2,40\n\n1,10\n")
    with pytest.raises(lr.InputError, match="new.csv, line 5: duplicate code 1, first given on line 2"):
        lr.run(folder / "p.toml")


def test_a_run_takes_its_own_histories_back(sample, sample_run):
    project = {
        "method": "nl-2013",
        "years": [1990, 2011],
        "histories": sample_run.out / "histories.csv",
        "activity": sample.with_name("activity.csv"),
    }
    again = lr.run(project)
    for name in ("convention", "kyoto"):
        pd.testing.assert_frame_equal(again.tables[name], sample_run.tables[name], rtol=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lu_1990,lu_2004,area_ha\n40,20,-1\n", "line 2: 'area_ha' is -1"),
        ("lu_1990,lu_2004,area_ha\n40,20,1\n,,1\n", "line 3: it has no class on any date"),
        ("lu_1990,lu_2004,soill,area_ha\n40,20,7,1\n", "did you mean 'soil'"),
        ("lu_1990,lu_2004,lu2009,area_ha\n40,20,10,1\n", "lu2009"),
    ],
)
def test_bad_history_tables(tmp_path, text, message):
    with pytest.raises(lr.InputError, match=message):
        lr.run({"method": "nl-2013", "years": [1990, 1990], "histories": write(tmp_path / "h.csv", text)})


def test_values_of_histories_that_no_raster_could_give(tmp_path):
    def cleared(north):
        header = "lu_1990,lu_1991,zone,area_ha,forest_biomass_tc_ha,forest_biomass_area_ha\n"
        table = write(tmp_path / "h.csv", f"{header}{FOREST},{CROP},n,{north}\n{FOREST},{CROP},s,100,110,100\n")
        factors = {"forest_biomass": {"raster": "unread.tif"}, "open_land_biomass": {"value": 0}}
        return lr.run({"method": "nl-2013", "years": [1990, 1990], "histories": table, "factors": factors})

    result = cleared("100,50,200")
    assert carbon_t(result, pool=BIOMASS) == pytest.approx(-(100 * 50 + 100 * 110))
    assert any("'forest_biomass_area_ha' is over 'area_ha', first on line 2" in each for each in result.warnings)
    assert any("line 2: 'forest_biomass_tc_ha' is 9999, which no" in each for each in cleared("100,9999,100").warnings)


def test_a_factor_can_vary_by_any_column(tmp_path):
    table = write(tmp_path / "f.csv", "zone,year,value\nnorth,1990,10\nnorth,1994,30\n*,1990,100\n")
    rows = [[FOREST, CROP, "north", 1400], [FOREST, CROP, "south", 1400]]
    result = run_histories(tmp_path, rows, [1990, 1991], layers=["zone"], factors={"forest_biomass": {"table": table}})
    losses = [
        carbon_t(
            result,
            year=1991,
            zone=zone,
            category="5.B.2",
            flow="loss",
            pool=["above_ground_biomass", "below_ground_biomass"],
        )
        for zone in ("north", "south")
    ]
    assert losses == pytest.approx([-1500, -10_000])
    assert result.record["parameters"]["method"]["factors"]["forest_biomass"]["assumed"]


def test_activity_data_without_land_is_an_error(tmp_path):
    activity = write(tmp_path / "a.csv", "year,burnt_forest_ha\n1990,5\n")
    with pytest.raises(lr.InputError, match="no land that it could be on"):
        run_histories(tmp_path, [[GRASS, CROP, 10]], [1990, 1990], activity=activity)


def test_a_copied_method_can_be_edited(tmp_path):
    assert cli("methods", "nl-2013", "--copy", tmp_path / "mine").exit_code == 0
    file, project = (
        tmp_path / "mine" / "method.toml",
        history_project(tmp_path, CLEARED, [1990, 1992], method=tmp_path / "mine"),
    )
    text = file.read_text()
    write(file, text.replace("Cropland = 1\n", "Cropland = 20\n"))
    assert pick(lr.run(project).convention, "area_kha", year=1992, category="5.B.2") == pytest.approx(0.3)
    edits = {
        ("[factors.forest_litter]", "[factors.forest_liter]"): "forest_lit",
        ('source = "Arets et al. 2013, Annex 4"\n', ""): "lacks a unit or a source",
        ('unit = "kg/m3"', 'unit = "t/m3"'): "peat_oxidation needs kg/m3",
        ('model = "wildfire"', 'model = "wild_fire"'): "did you mean 'wildfire'",
        ('drained = "yes"', 'drained = "yess"'): "did you mean 'yes'",
        ("built_up =", "builtup ="): "did you mean 'built_up'",
    }
    for (old, new), message in edits.items():
        write(file, text.replace(old, new))
        with pytest.raises(lr.InputError, match=message):
            lr.run(project)


def test_methods_are_listed_and_shown():
    assert [line.split()[0] for line in cli("methods").stdout.splitlines()] == [
        "ipcc-2019",
        "ipcc-tier1",
        "ipcc-wetlands",
        "nl-2001",
        "nl-2003",
        "nl-2013",
        "stock-difference",
        "uk-2007",
    ]
    shown = cli("methods", "nl-2013").stdout
    assert "forest_growth: 2.57 [t C/ha/yr]" in shown and "ASSUMED; Spakman" in shown


def test_init_writes_a_project_that_runs_once_the_legend_is_filled(tmp_path):
    first, second = raster(tmp_path / "a.tif", [[1, 1, 2]]), raster(tmp_path / "b.tif", [[1, 2, 3]])
    rows = "".join(f"<Row index='{n}'><F>{n + 1}</F><F>{name}</F></Row>" for n, name in enumerate(["Forest", "Maize"]))
    fields = "".join(
        f"<FieldDefn index='{n}'><Name>{name}</Name><Type>{2 * n}</Type><Usage>0</Usage></FieldDefn>"
        for n, name in enumerate(["Value", "Class_Name"])
    )
    write(
        tmp_path / "a.tif.aux.xml",
        (
            "<PAMDataset><PAMRasterBand "
            f"band='1'><GDALRasterAttributeTable>{fields}{rows}</GDALRasterAttributeTable></PAMRasterBand></PAMDataset>"
        ),
    )
    geopandas.GeoDataFrame(
        {"VALUE": [3], "LABEL": ["Dorp"]}, geometry=geopandas.points_from_xy([0], [0]), crs=4326
    ).to_file(tmp_path / "x.shp")
    (tmp_path / "x.dbf").rename(tmp_path / "b.tif.vat.dbf")
    arguments = ["init", f"1990={first}", f"2000={second}", "--out", tmp_path / "new"]
    assert "Give a class to the codes 2, 3" in cli(*arguments).stdout
    legend = pd.read_csv(tmp_path / "new" / "legend.csv", keep_default_na=False)
    assert legend[["code", "name", "class"]].to_numpy().tolist() == [
        [1, "Forest", "Forest"],
        [2, "Maize", ""],
        [3, "Dorp", ""],
    ]
    assert tomllib.loads((tmp_path / "new" / "project.toml").read_text())["land_use"]["1990"] == "../a.tif"
    assert "legend.csv, line 3: 'class' is empty" in cli("check", tmp_path / "new").stderr
    legend.assign(**{"class": ["Forest", "Cropland", "Settlements"]}).to_csv(
        tmp_path / "new" / "legend.csv", index=False
    )
    assert pick(lr.run(tmp_path / "new").kyoto, "area_kha", year=1999, activity="D") == pytest.approx(0.0625 / 1000)
    assert cli(*arguments).exit_code == 2


def test_the_record_holds_checksums_and_every_parameter(sample, sample_run):
    import hashlib

    record = json.loads((sample_run.out / "run.json").read_text())
    checksums = {entry["path"]: entry["sha256"] for entry in record["inputs"]}
    for name in ("lu_1990.tif", "soc.tif", "zones.geojson", "activity.csv", "project.toml"):
        assert checksums[str(sample.with_name(name))] == hashlib.sha256(sample.with_name(name).read_bytes()).hexdigest()
    assert record["format_version"] == 1 and record["software"]["numpy"] == np.__version__
    assert record["parameters"]["method"]["factors"]["forest_biomass"]["rows"][0] == {"keys": ["1990"], "value": 60.4}
