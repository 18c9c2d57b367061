"""Windows paths in TOML, which would read the \\t of "maps\\top10" as a tab."""

from __future__ import annotations

import re

_TOKEN = re.compile(
    r"""
    \"\"\"[\s\S]*?\"\"\" | '''[\s\S]*?''' | '[^'\n]*' | \#.*  # left as they are
    | (?P<prose>\b(?:title|about|source|reference|sql|crs|formula)\s*=\s*(?!\"\"\"))?
      "(?P<text>
          (?:[A-Za-z]:\\|\.{1,2}\\|\\\\)[^"\n]*  # plainly a path, so it may end in a backslash
          | (?:[^"\\\n]|\\.)*
      )"
    """,
    re.VERBOSE,
)
_PLAINLY_A_PATH = re.compile(r'(?:[A-Za-z]:|\.{1,2}\\|\\\\)[^"]*|[^"]*\.\w{2,7}')
_MEANT_ESCAPES = re.compile(r'\\(?:\\|"|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})')


def escape_backslashes(toml: str) -> str:
    """The same TOML, with the backslashes of its paths doubled where they are not already."""
    return _TOKEN.sub(_escaped, toml)


def _escaped(token: re.Match[str]) -> str:
    text = token["text"] or ""
    if "\\" not in text.replace("\\\\", ""):
        return token[0]
    if not _PLAINLY_A_PATH.fullmatch(text) and (token["prose"] or "\\" not in _MEANT_ESCAPES.sub("", text)):
        return token[0]
    path = text.replace("\\\\", "\\")
    if re.match(r"\\\\[^\\]", text):  # \\server\share
        path = "\\" + path
    return (token["prose"] or "") + '"' + path.replace("\\", "\\\\") + '"'
