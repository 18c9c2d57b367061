"""Replacing a result that other programs have touched."""

import errno
import os

import pytest

from lulucf_raster.errors import InputError
from lulucf_raster.files.folder import output_folder
from tests.helpers import files_of, write


def publish(out, text, names=("a.csv", "maps/flux.tif", "z.xlsx")):
    with output_folder(out, overwrite=True) as folder:
        for name in names:
            write(folder.path(name), text)
        folder.publish({})


@pytest.mark.parametrize("names", [["maps/flux.tif"], ["a.csv"]], ids=["replaced", "removed"])
def test_sidecars_go_with_their_map(tmp_path, names):
    publish(out := tmp_path / "out", "old")
    for name in ("flux.tif.aux.xml", "flux.tif.ovr", "flux.qml", "mine.tif.ovr"):
        write(out / "maps" / name, "by a GIS")
    publish(out, "new", names)
    assert set(files_of(out)) == {*names, "run.json", "maps/flux.qml", "maps/mine.tif.ovr"}


@pytest.mark.parametrize("held", ["z.xlsx", "run.json", "maps/flux.tif.ovr"])
def test_a_file_held_open_leaves_the_earlier_result_whole(tmp_path, monkeypatch, held):
    """Simulates Windows, where such a file can be read but not moved."""
    publish(out := tmp_path / "out", "old")
    write(out / "maps" / "flux.tif.ovr", "by a GIS")
    earlier, rename = files_of(out), os.rename

    def refusing(source, target):
        if out / held in (source, target):
            raise PermissionError(errno.EACCES, "being used by another process")
        rename(source, target)

    monkeypatch.setattr(os, "rename", refusing)
    with pytest.raises(InputError, match=f"{held}: it cannot be replaced, as it is open"):
        publish(out, "new")
    assert files_of(out) == earlier
