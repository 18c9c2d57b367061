"""What a batch job must survive."""

import errno
import json
import os
import pty
import re
import resource
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
import rasterio

import lulucf_raster as lr
from lulucf_raster.cells import count
from lulucf_raster.cells import overlay as overlaying
from lulucf_raster.files import folder
from lulucf_raster.tiles.compute import bounded_gdal_cache, usable_cores
from tests.helpers import COMMAND, ROOT, cli, counts, files_of, raster, write

CELLS = np.random.default_rng(0).integers(1, 9, (2, 900, 900))


@pytest.fixture
def maps(tmp_path):
    return {year: raster(tmp_path / f"{year}.tif", cells) for year, cells in zip((1990, 2000), CELLS)}


def arguments(maps, out, *more):
    return ["overlay", *(f"{year}={file}" for year, file in maps.items()), "--out", str(out), *map(str, more)]


def start_slowly(maps, out):
    """A job of 2,500 tiny tiles, returned once it has done 200. It cannot finish until its log is read."""
    job = subprocess.Popen(
        [*COMMAND, *arguments(maps, out, "--tile-size", 18, "--overwrite", "-v")],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell ignores it for background jobs
    )
    assert any("overlay: 200 of" in line for line in job.stderr)
    return job


def test_an_earlier_result_needs_overwrite_and_other_files_stay(sample_run, maps, tmp_path):
    out = shutil.copytree(sample_run.out, tmp_path / "out")
    write(out / "notes.txt", "mine")
    write(out / "maps" / "mine.tif", "mine")
    before = files_of(out)
    refused = cli(*arguments(maps, out))
    assert refused.exit_code == 2 and "--overwrite" in refused.stderr and files_of(out) == before
    result = lr.overlay(maps, out, overwrite=True)
    assert set(files_of(out)) == {"notes.txt", "maps/mine.tif", "run.json", *result.record["files"]}


@pytest.mark.parametrize("name", ["transitions.csv", "run.json"])
def test_a_file_that_we_did_not_write_is_never_replaced(maps, tmp_path, name):
    (out := tmp_path / "out").mkdir()
    write(out / name, "{}")
    with pytest.raises(lr.InputError, match=f"{name}, which lulucf did not write"):
        lr.overlay(maps, out, overwrite=True)
    assert files_of(out) == {name: b"{}"}


def test_a_record_cannot_make_us_delete_outside_its_folder(maps, tmp_path):
    record = lr.overlay(maps, tmp_path / "out").record
    write(
        tmp_path / "out" / "run.json",
        json.dumps(record | {"files": [*record["files"], "../1990.tif", str(maps[2000])]}),
    )
    lr.overlay(maps, tmp_path / "out", overwrite=True)
    assert all(file.exists() for file in maps.values())


def test_the_overlay_is_reused_only_while_nothing_has_changed(maps, tmp_path, monkeypatch):
    passes, run_tiles = [], count.run_tiles
    monkeypatch.setattr(count, "run_tiles", lambda *given: passes.append(1) or run_tiles(*given))

    def is_cold(out="out", **options):
        passes.clear()
        result = lr.overlay(maps, tmp_path / out, overwrite=True, **options)
        cold = bool(passes)
        assert counts(result) == counts(lr.overlay(maps, **options))
        return cold

    assert is_cold() and not is_cold() and not is_cold(tile_size=300, workers=1) and is_cold("elsewhere")
    assert is_cold(nodata=3) and is_cold()
    stamp = maps[2000].stat()
    raster(maps[2000], CELLS[1] % 5)  # the same size and, below, the same time
    os.utime(maps[2000], ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert is_cold() and not is_cold()
    write(
        tmp_path / "2000.tif.aux.xml",
        "<PAMDataset><PAMRasterBand band='1'><NoDataValue>2</NoDataValue></PAMRasterBand></PAMDataset>",
    )
    assert is_cold()
    monkeypatch.setattr(overlaying, "FORMAT_VERSION", 0)
    assert is_cold() and not is_cold()
    (cached,) = (tmp_path / ".out.lulucf" / "cache").iterdir()
    cached.write_bytes(cached.read_bytes()[:300] + b"damage" + cached.read_bytes()[306:])
    assert is_cold() and not is_cold()


def test_a_change_behind_a_vrt_misses_the_cache(maps, tmp_path):
    import rasterio.shutil

    rasterio.shutil.copy(maps[2000], vrt := tmp_path / "mosaic.vrt", driver="VRT")
    lr.overlay(maps | {2000: vrt}, tmp_path / "out")
    raster(maps[2000], CELLS[0])
    assert all(a == b for a, b in counts(lr.overlay(maps | {2000: vrt}, tmp_path / "out", overwrite=True)))


def test_a_map_that_changes_during_the_pass_is_refused(maps, tmp_path, monkeypatch):
    run_tiles = count.run_tiles
    monkeypatch.setattr(count, "run_tiles", lambda *given: (run_tiles(*given), os.utime(maps[1990], (0, 0))))
    with pytest.raises(lr.InputError, match="1990.tif: it changed while"):
        lr.overlay(maps, tmp_path / "out")
    assert list((tmp_path / ".out.lulucf" / "cache").iterdir()) == []


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_killed_job_keeps_the_earlier_result_and_resumes(maps, tmp_path, number):
    out = tmp_path / "out"
    lr.overlay(dict.fromkeys(maps, maps[1990]), out)
    earlier, job = files_of(out), start_slowly(maps, out)
    job.send_signal(number)
    errors = job.communicate()[1]
    assert files_of(out) == earlier and "Traceback" not in errors
    assert job.returncode == -number if number == signal.SIGKILL else job.returncode == 1 and "interrupted" in errors
    again = cli(*arguments(maps, out, "--tile-size", 18, "--overwrite"))
    assert 200 <= int(re.search(r"resuming with (\d+) of 2500", again.stderr)[1]) < 2500
    lr.overlay(maps, tmp_path / "clean")
    assert files_of(out, "*.csv") == files_of(tmp_path / "clean", "*.csv")


@pytest.mark.parametrize("moves", [1, 3, 5, 7, 9])
def test_a_job_killed_while_its_files_move_in_is_undone(maps, tmp_path, monkeypatch, moves):
    out = tmp_path / "out"
    lr.overlay(dict.fromkeys(maps, maps[1990]), out)
    write(out / "notes.txt", "mine")
    earlier, done, move = files_of(out), [], folder._move

    def dying(source, target):
        if len(done) == moves:
            raise SystemExit
        done.append(move(source, target))

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(folder, "_move", dying)  # it also stops the tidying up, as a real kill would
        lr.overlay(maps, out, overwrite=True)
    assert not (out / "run.json").exists()
    with pytest.raises(lr.InputError, match="earlier result"):
        lr.overlay(maps, out)
    assert files_of(out) == earlier


def test_two_jobs_on_one_folder(maps, tmp_path):
    job = start_slowly(maps, tmp_path / "out")
    second = cli(*arguments(maps, tmp_path / "out", "--overwrite"))
    job.communicate()
    assert second.exit_code == 2 and "another job" in second.stderr and job.returncode == 0
    assert counts(lr.open_run(tmp_path / "out")) == counts(lr.overlay(maps))


@pytest.mark.parametrize("limit", [50_000, 1_800_000])
def test_a_full_disk(sample, sample_run, tmp_path, limit):
    """A limit on file size makes real writes fail: first in the checkpoint, then in the tables."""
    out = shutil.copytree(sample_run.out, tmp_path / "out")
    earlier = files_of(out)

    def restrict():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    done = subprocess.run(
        [*COMMAND, "run", sample, "--out", out, "--overwrite"], capture_output=True, text=True, preexec_fn=restrict
    )
    assert done.returncode == 1 and "disk is full" in done.stderr and "Traceback" not in done.stderr
    assert files_of(out) == earlier and not (tmp_path / ".out.lulucf" / "staging").exists()


def test_a_full_disk_that_shows_only_on_flushing(maps, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(lr.LulucfError, match="disk is full"):
        lr.overlay(maps, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_bar_on_a_terminal_and_plain_lines_in_a_log(maps, tmp_path):
    logged = subprocess.run(
        [*COMMAND, *arguments(maps, tmp_path / "a", "--tile-size", 300)], capture_output=True, text=True
    )
    assert re.fullmatch(r"\d{4}-\d\d-\d\d [\d:]+ overlay: 10 of 10 tiles\n", logged.stderr)
    quiet = cli(*arguments(maps, tmp_path / "b", "-q"))
    assert (quiet.stdout, quiet.stderr) == ("", "")
    ours, theirs = pty.openpty()
    subprocess.run(
        [*COMMAND, *arguments(maps, tmp_path / "c")],
        stderr=theirs,
        stdout=subprocess.DEVNULL,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    os.close(theirs)
    assert "100%" in os.read(ours, 100_000).decode(errors="replace")


@pytest.mark.parametrize(
    ("group", "files", "cores"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}, 3),
        (
            "4:cpu,cpuacct:/job",
            {"cpu,cpuacct/job/cpu.cfs_quota_us": "200000", "cpu,cpuacct/job/cpu.cfs_period_us": "100000"},
            2,
        ),
        ("0::/", {"cpu.max": "max 100000"}, 8),
    ],
)
def test_the_cores_that_the_job_was_given(tmp_path, monkeypatch, group, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    for name, text in {
        "proc/self/cgroup": group,
        **{f"sys/fs/cgroup/{name}": text for name, text in files.items()},
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        write(tmp_path / name, text)
    assert usable_cores(tmp_path) == cores


def test_gdals_cache_is_bounded_unless_the_user_set_it(monkeypatch):
    monkeypatch.delenv("GDAL_CACHEMAX", raising=False)
    with bounded_gdal_cache(2):
        assert rasterio.env.get_gdal_config("GDAL_CACHEMAX") == 32 << 20
    with rasterio.Env(GDAL_CACHEMAX=123 << 20), bounded_gdal_cache(2):
        assert rasterio.env.get_gdal_config("GDAL_CACHEMAX") == 123 << 20
    code = (
        "from lulucf_raster.tiles.compute import *; import rasterio\n"
        "with bounded_gdal_cache(2): print(rasterio.env.get_gdal_config('GDAL_CACHEMAX'))"
    )
    assert (
        int(subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"GDAL_CACHEMAX": "200"}))
        == 200 << 20
    )


def test_an_install_and_a_home_that_cannot_be_written(maps, tmp_path):
    """Files stand where the cache folders would go, which stops root too."""
    package = shutil.copytree(
        ROOT / "lulucf_raster", tmp_path / "site" / "lulucf_raster", ignore=shutil.ignore_patterns("__pycache__")
    )
    for init in package.rglob("__init__.py"):
        write(init.with_name("__pycache__"), "")
    environment = {
        "PATH": os.environ["PATH"],
        "HOME": str(write(tmp_path / "home", "")),
        "PYTHONPATH": str(package.parent),
        "NUMBA_OPT": "0",  # compiles sooner
    }
    subprocess.run([*COMMAND, *arguments(maps, tmp_path / "out")], env=environment, cwd=tmp_path, check=True)
    assert counts(lr.open_run(tmp_path / "out")) == counts(lr.overlay(maps))


@contextmanager
def local_cluster(workers):
    import dask
    from distributed import LocalCluster

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    patience = {"distributed.comm.timeouts.connect": "8s"}  # for a worker that was killed
    with dask.config.set(patience), LocalCluster(n_workers=workers, **options) as started:
        yield started


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2) as started:
        yield started


def test_a_scheduler_that_has_stopped(maps, monkeypatch):
    monkeypatch.setattr("lulucf_raster.tiles.cluster._SECONDS_FOR_SCHEDULER", 1)
    with local_cluster(0) as stopped:
        address = stopped.scheduler_address
    with pytest.raises(lr.InputError, match="no dask scheduler"):
        lr.overlay(maps, scheduler=address)


def test_a_real_scheduler_gives_the_same_files(cluster, sample, sample_run, tmp_path):
    before = cluster.scheduler.n_tasks
    options = ["--maps", 2011, "--draws", 10, "--seed", 1, "--pool-maps", "--kyoto-maps", "--tile-size", 128]
    assert (
        cli("run", sample, "--out", tmp_path / "out", "--scheduler", cluster.scheduler_address, *options).exit_code == 0
    )
    assert cluster.scheduler.n_tasks > before + 5
    ours, theirs = (files_of(out, "*.csv") | files_of(out, "*.tif") for out in (tmp_path / "out", sample_run.out))
    assert ours == theirs


def test_bad_input_on_a_worker_is_still_exit_2(cluster, maps, tmp_path):
    maps[2000].write_bytes(maps[2000].read_bytes()[:400_000])
    done = cli(*arguments(maps, tmp_path / "out", "--scheduler", cluster.scheduler_address))
    assert done.exit_code == 2 and "truncated" in done.stderr


def test_a_worker_killed_mid_run_changes_nothing(cluster, maps, tmp_path):
    command = [
        *COMMAND,
        *arguments(maps, tmp_path / "out", "--tile-size", 45, "--scheduler", cluster.scheduler_address, "-v"),
    ]
    job = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    assert any("overlay: 50 of 400" in line for line in job.stderr)
    os.kill(cluster.workers[0].pid, signal.SIGKILL)
    killed_early = job.poll() is None
    job.communicate()
    lr.overlay(maps, tmp_path / "clean")
    assert (
        killed_early
        and job.returncode == 0
        and files_of(tmp_path / "out", "*.csv") == files_of(tmp_path / "clean", "*.csv")
    )
