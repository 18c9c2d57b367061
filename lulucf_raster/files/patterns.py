"""Paths that stand for several files, or for a file inside an archive.

An archive is written as a folder, as in maps.zip/2020/*.tif, whichever way the user spelled it.
"""

from __future__ import annotations

import re
import tarfile
import zipfile
from fnmatch import fnmatchcase
from pathlib import Path

from ..errors import InputError
from .text import locate

_ARCHIVES = {".zip": "vsizip", ".tar": "vsitar", ".tgz": "vsitar", ".tar.gz": "vsitar"}
_GDAL_PREFIX = re.compile(r"(\{?/vsi(zip|gzip|tar)/)+|(zip|gzip|tar)://")
_WILDCARD = re.compile(r"[*?[]")


def _handler(name: str) -> str | None:
    return next((handler for ending, handler in _ARCHIVES.items() if name.lower().endswith(ending)), None)


def archive_of(path: Path) -> Path | None:
    """The archive on disk that holds this path."""
    return next((parent for parent in path.parents if _handler(parent.name) and parent.is_file()), None)


def gdal_path(path: Path) -> str:
    """The name under which GDAL finds a file, through any depth of archives."""
    path = path.absolute()
    archive = archive_of(path)
    if archive is None:
        return str(path)
    name = archive.as_posix()
    for part in path.relative_to(archive).parts:
        name = f"/{handler}/{{{name}}}/{part}" if (handler := _handler(name)) else f"{name}/{part}"
    return name


def _members(archive: Path) -> list[Path]:
    try:
        if _handler(archive.name) == "vsizip":
            with zipfile.ZipFile(archive) as zipped:
                return [archive / item.filename for item in zipped.infolist() if not item.is_dir()]
        with tarfile.open(archive) as tar:
            return [archive / item.name for item in tar if item.isfile()]
    except (OSError, EOFError, zipfile.BadZipFile, tarfile.TarError) as error:
        raise InputError(archive, f"it is no readable archive ({error}).", "download or copy it again.") from None


def files_in(path: Path) -> list[Path]:
    """What a folder or an archive holds at any depth, without hidden files. Empty for any other path."""
    if path.is_dir():
        found = [file for file in path.rglob("*") if file.is_file()]
    elif archive := archive_of(path / "member"):
        found = [member for member in _members(archive) if path in member.parents]
    else:
        return []
    depth = len(path.parts)
    return sorted((file for file in found if not any(part.startswith(".") for part in file.parts[depth:])), key=str)


def matches(path: Path) -> list[Path]:
    """The files and folders that a path means, which may have wildcards or lead into an archive."""
    if path.exists():
        return [path]
    if archive := archive_of(path):
        members, wanted = _members(archive), path.relative_to(archive).parts
        if any(member == path or path in member.parents or member in path.parents for member in members):
            return [path]
        inner = {member: member.relative_to(archive).parts for member in members}
        fitting = (
            m for m, parts in inner.items() if len(parts) == len(wanted) and all(map(fnmatchcase, parts, wanted))
        )
        return sorted(member for member in fitting if not member.name.startswith("."))
    folder = next((parent for parent in path.parents if parent.exists()), None)
    if folder is None or not _WILDCARD.search(pattern := str(path.relative_to(folder))):
        return []
    try:
        return sorted(found for found in folder.glob(pattern) if not found.name.startswith("."))
    except ValueError:  # ** inside a name
        return []


def locate_layer(name: str, folder: Path = Path()) -> Path:
    """As `locate`, but the name may be a pattern or lead into an archive."""
    if prefix := _GDAL_PREFIX.match(name):
        name = re.sub(r"[{}]|!/?", lambda mark: "/" * mark[0].startswith("!"), name[prefix.end() :])
    paths = [folder / Path(text).expanduser() for text in (name, name.replace("\\", "/"))]
    if found := next(filter(matches, paths), None):
        return found
    if archive_of(paths[-1]) or _WILDCARD.search(name):
        raise InputError(paths[-1], "no such file, and none matches it.", "correct the pattern or the name.")
    return locate(name, folder)
