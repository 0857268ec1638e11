"""Which files in an inbox are no uploads at all."""

import re

_UNFINISHED = (".part", ".partial", ".crdownload", ".download", ".opdownload", ".filepart", ".tmp", ".temp", ".!ut")
_EDITOR_LEFTOVERS = ("~", ".swp", ".swo", ".swx", ".lock", ".lck", ".laccdb", ".ldb", ":zone.identifier")
_SYSTEM_NAMES = {
    "thumbs.db",
    "ehthumbs.db",
    "desktop.ini",
    "icon\r",
    "__macosx",
    "$recycle.bin",
    "@eadir",
    "lost+found",
    "_success",
    "_temporary",
    "_metadata",
    "_common_metadata",
}
_JOB_MARKERS = re.compile(
    r"_(?:started|committed)_\d+|.*_\$folder\$"
)  # which Spark and Hadoop leave beside their files


def is_passed_over(name: str) -> bool:
    """Whether a path under inbox/ is hidden, an editor's lock file, a job's marker or an unfinished download."""
    parts = [part for part in re.split(r"[/\\]", name.casefold()) if part not in ("", ".", "..")]
    if not parts or any(part.startswith(".") or part in _SYSTEM_NAMES for part in parts):
        return True
    *folders, file = parts
    return (
        file.startswith("~")
        or _JOB_MARKERS.fullmatch(file) is not None
        or (file.startswith("#") and file.endswith("#"))
        or file.endswith(_UNFINISHED + _EDITOR_LEFTOVERS)
        or any(folder.endswith(".download") for folder in folders)  # Safari downloads into a folder
    )
