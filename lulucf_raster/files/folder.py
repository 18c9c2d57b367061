"""An output folder that holds a whole result or the earlier one, never a mixture.

Files are written in a hidden folder beside it and moved in at the end. The record (run.json) lists them and moves
last, so a folder without a record is no result.
"""

from __future__ import annotations

import errno
import json
import os
import shutil
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import locket

from ..errors import InputError, LulucfError, listing
from ..notes import log
from ..version import FORMAT_VERSION, __version__
from .write import write_csv

RUN_RECORD = "run.json"
# What GIS programs keep beside a file: statistics, overviews, masks and journals, which they trust over its content.
_SIDECARS = {
    ".tif": (
        *(".tif.aux.xml", ".tif.ovr", ".tif.ovr.aux.xml", ".tif.msk", ".tif.msk.ovr", ".tif.aux", ".aux", ".rrd"),
        *(".tif.vat.dbf", ".tif.vat.cpg"),
    ),
    ".gpkg": (".gpkg.aux.xml", ".gpkg-wal", ".gpkg-shm", ".gpkg-journal"),
}


def own_files(record: Path) -> list[str] | None:
    """The files that a record of ours lists, itself first; None if it is not one of ours."""
    try:
        content = json.loads(record.read_text(encoding="utf-8"))
        names = [str(name) for name in content["files"]] if "lulucf-raster" in content["software"] else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if names is None:
        return None
    return [record.name, *(name for name in names if not Path(name).is_absolute() and ".." not in Path(name).parts)]


@dataclass(frozen=True)
class OutputFolder:
    out: Path
    work: Path
    record: str

    @property
    def staging(self) -> Path:
        return self.work / "staging"

    @property
    def cache(self) -> Path:
        return self.work / "cache"

    def path(self, name: str) -> Path:
        """Where to write a file of the result."""
        path = self.staging / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def publish(self, content: dict[str, Any]) -> dict[str, Any]:
        """Move the files in, and return the record that was written with them."""
        names = sorted(path.relative_to(self.staging).as_posix() for path in self.staging.rglob("*") if path.is_file())
        record = {
            "format_version": FORMAT_VERSION,
            "software": {"lulucf-raster": __version__},
            **content,
            "files": names,
        }
        self.path(self.record).write_text(json.dumps(record, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
        for name in (*names, self.record):
            with (self.staging / name).open("r+b") as file:
                os.fsync(file.fileno())  # some file systems report a full disk only now
        if self.out.exists():
            self._swap(names)
        else:
            self.staging.rename(self.out)
        return record

    def _swap(self, names: list[str]) -> None:
        earlier = own_files(self.out / self.record) or []
        earlier += [sidecar for name in sorted({*earlier, *names}) for sidecar in _sidecars(name)]
        in_the_way = [n for n in (*names, self.record) if n not in earlier and os.path.lexists(self.out / n)]
        if in_the_way:
            raise InputError(
                self.out,
                f"it holds {listing(in_the_way)}, which lulucf did not write.",
                "move that, or choose another folder.",
            )
        with _signals_held():
            (self.work / "incoming").write_text("\n".join(names), encoding="utf-8")
            for name in (name for name in earlier if (self.out / name).is_file()):
                try:
                    _move(self.out / name, self.work / "earlier" / name)
                except PermissionError as error:
                    raise InputError(
                        self.out / name,
                        f"it cannot be replaced, as it is open in another program or protected ({error.strerror}). "
                        "The earlier result is kept.",
                        "close it and run again, or choose another folder.",
                    ) from None
            (self.work / "incoming").rename(self.work / "arriving")
            for name in (*names, self.record):
                _move(self.staging / name, self.out / name)
            self.recover()
            for folder in {(self.out / name).parent for name in earlier} - {self.out}:
                with suppress(OSError):
                    folder.rmdir()

    def recover(self) -> None:
        """Finish or undo a swap that was cut short: without a record in place, the earlier result comes back."""
        earlier, arriving = self.work / "earlier", self.work / "arriving"
        if not (self.out / self.record).exists():
            for name in arriving.read_text(encoding="utf-8").splitlines() if arriving.exists() else []:
                (self.out / name).unlink(missing_ok=True)
            arriving.unlink(missing_ok=True)
            if earlier.exists() and self.out.exists():
                log.info("%s: restoring the earlier result, which an interrupted job had moved aside", self.out)
                for path in sorted(earlier.rglob("*"), key=lambda path: path.name == self.record):
                    if path.is_file():
                        _move(path, self.out / path.relative_to(earlier))
        for name in ("incoming", "arriving"):
            (self.work / name).unlink(missing_ok=True)
        for folder in (earlier, self.staging):
            shutil.rmtree(folder, ignore_errors=True)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        source.rename(target)
    except OSError as error:
        # shutil.move copies after any failure, which would leave a file that is held open in both places.
        if error.errno != errno.EXDEV:
            raise
        shutil.move(source, target)


def _sidecars(name: str) -> list[str]:
    suffix = Path(name).suffix
    return [name.removesuffix(suffix) + ending for ending in _SIDECARS.get(suffix, ())]


@contextmanager
def _signals_held() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    before = {
        number: signal.signal(number, lambda n, _: caught.append(n)) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        for caught_number in caught:
            signal.raise_signal(caught_number)


def _hidden_folder(out: Path) -> Path:
    """Beside the output, or inside it where that is another disk or cannot be written."""
    beside = not out.exists() or (os.access(out.parent, os.W_OK) and out.stat().st_dev == out.parent.stat().st_dev)
    return (out.parent if beside else out) / f".{out.name}.lulucf"


@contextmanager
def output_folder(given: str | Path, overwrite: bool, record: str = RUN_RECORD) -> Iterator[OutputFolder]:
    """Lock the folder for this job. Whatever the block leaves unpublished is removed."""
    out = Path(given).expanduser().resolve()
    if out.exists() and not out.is_dir():
        raise InputError(given, "it is a file, not a folder.", "choose another name for the output.")
    folder = OutputFolder(out, _hidden_folder(out), record)
    try:
        folder.work.mkdir(parents=True, exist_ok=True)
        lock = locket.lock_file(str(folder.work / "lock"), timeout=0)
        lock.acquire()
    except locket.LockError:
        raise InputError(given, "another job is writing to this folder.", "wait for it, or choose another.") from None
    except OSError as error:
        raise _unwritable(given, error) from None
    try:
        folder.recover()
        if own_files(out / record) is not None and not overwrite:
            raise InputError(
                given, "it holds an earlier result.", "add --overwrite to replace that, or choose another folder."
            )
        folder.staging.mkdir()
        yield folder
    except OSError as error:
        raise _unwritable(given, error) from error
    finally:
        try:
            with suppress(OSError):
                folder.recover()
            # Only runs have work worth keeping, but for an earlier result that could not be put back yet.
            if record != RUN_RECORD and not (folder.work / "earlier").exists():
                shutil.rmtree(folder.work, ignore_errors=True)
        finally:  # a second Ctrl-C must not leave the folder locked in a notebook
            lock.release()


def _unwritable(out: str | Path, error: OSError) -> LulucfError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return LulucfError(
            f"{out}: the disk is full or over its quota ({error.strerror}). Any earlier result is untouched.\n"
            "  Fix: free some space and run again."
        )
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOTDIR, errno.EEXIST, errno.ENOENT):
        return InputError(out, f"cannot be written ({error}).", "choose a folder that you may write to.")
    return LulucfError(f"{out}: writing failed ({error}). Any earlier result is untouched.")


def write_new(path: Path, text: str) -> None:
    """One file, whole or not at all, and never over another."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_text(text, encoding="utf-8")
        if path.exists():
            raise InputError(path, "it exists already.", "move it, or choose another place.")
        partial.rename(path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def folder_if_given(
    given: str | Path | None, overwrite: bool, record: str = RUN_RECORD
) -> AbstractContextManager[OutputFolder | None]:
    return nullcontext() if given is None else output_folder(given, overwrite, record)


def write_tables(folder: OutputFolder, tables: Mapping[str, Any]) -> None:
    for name, table in tables.items():
        write_csv(folder.path(f"{name}.csv"), table)
