"""Finding a file and decoding its text, however it was saved."""

from __future__ import annotations

import codecs
import hashlib
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from .. import limits
from ..errors import InputError, choose_from
from ..notes import warn

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949"]
_checksums: ContextVar[dict[str, str] | None] = ContextVar("checksums", default=None)


@contextmanager
def recording() -> Iterator[dict[str, str]]:
    """Yield the SHA-256, by path, of every table and TOML file that this block reads."""
    checksums: dict[str, str] = {}
    token = _checksums.set(checksums)
    try:
        yield checksums
    finally:
        _checksums.reset(token)


def recorded(path: Path) -> Path:
    """Note the checksum of a file that a library is about to read."""
    if (checksums := _checksums.get()) is not None:
        with path.open("rb") as file:
            checksums[str(path.resolve())] = hashlib.file_digest(file, "sha256").hexdigest()
    return path


def locate(name: str | Path, folder: Path = Path()) -> Path:
    """The existing file that `name` means, relative to `folder`. Backslashes may separate folders."""
    text = str(name)
    path = folder / Path(text).expanduser()
    if not path.exists():
        path = folder / text.replace("\\", "/")
    if path.exists():
        return path
    if re.match(r"[A-Za-z]:[\\/]|\\\\", text) and not Path(text).is_absolute():
        raise InputError(
            text,
            "this is a Windows path, and this machine has no such drive.",
            "give the path relative to the project file, such as maps/lu_1990.tif.",
        )
    near = choose_from(path.name, [p.name for p in path.parent.iterdir()]) if path.parent.is_dir() else ""
    hint = near if near.startswith("did") else "correct the path (in a project file it is relative to that file)."
    raise InputError(path, "no such file.", hint)


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > limits.TABLE_BYTES:
            raise InputError(
                path, f"it is over the limit of {limits.TABLE_BYTES >> 20:,} MB for a table.", "name the right file."
            )
        data = path.read_bytes()
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror}).", "check the path and its permissions.") from None
    if (checksums := _checksums.get()) is not None:
        checksums[str(path.resolve())] = hashlib.sha256(data).hexdigest()
    return data


def decode(data: bytes, where: object, encoding: str | None = None) -> str:
    """Text with Unix line ends and composed accents."""
    try:
        text = data.decode(encoding or _encoding(data, where))
    except (UnicodeError, LookupError) as error:
        raise InputError(where, f"is not readable text ({error}).", "save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(where, "is not a text file.", "name the right file, or save it as UTF-8 text.")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def _encoding(data: bytes, where: object) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    start = data[:400]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
        return "utf-8"
    except UnicodeDecodeError as error:
        if b"\0" in data:
            return "latin-1"  # binary: the caller refuses it
        line = data.count(b"\n", 0, error.start)
    if (
        re.search("[\u00c0-\u017f]", data.decode("utf-8", "ignore"))
        and data.decode("utf-8", "replace").count("\ufffd") < 3
    ):
        raise InputError(f"{where}, line {line + 1}", "it mixes UTF-8 with another encoding.", "retype that line.")
    from charset_normalizer import from_bytes

    # Short tables give little evidence, so Western European wins unless another page reads clearly better.
    chaos = {
        page: match.chaos for page in _CODE_PAGES if (match := from_bytes(data, cp_isolation=[page]).best()) is not None
    }
    page = min(chaos, key=lambda name: chaos[name] - 0.05 * (name == "cp1252"), default="cp1252")
    shown = data.split(b"\n")[line].decode(page, "replace").strip()[:80]
    warn(f"{where}: not UTF-8, so read as {page}; line {line + 1} reads '{shown}'. If that is wrong, save it as UTF-8.")
    return page
