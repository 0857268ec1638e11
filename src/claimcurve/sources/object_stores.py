"""The objects that an s3:// address names: one, a folder's, or those that fit a pattern."""

import os
import re
import shutil
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

from claimcurve.errors import ClaimcurveError
from claimcurve.readers import limits
from claimcurve.readers.names import is_passed_over


def fetch_objects(url: str, target: Path) -> Iterator[str]:
    """Copies each object to `target` in turn, and then gives its name under the address."""
    from pyarrow import fs

    path, _, options = url.partition("://")[2].partition("?")
    store = _store(dict(parse_qsl(options)))
    folder = (re.split(r"[*\[]", path)[0].rpartition("/")[0] if re.search(r"[*\[]", path) else path).rstrip("/")
    found = [store.get_file_info(folder)]
    if found[0].type == fs.FileType.Directory:
        found = store.get_file_info(fs.FileSelector(folder, recursive=True))
        found = [each for each in found if path.rstrip("/") == folder or fnmatchcase(each.path, path)]
    else:
        folder = folder.rpartition("/")[0]
    objects = {each.path.removeprefix(f"{folder}/"): each for each in found if each.is_file}
    if not (names := sorted(name for name in objects if not is_passed_over(name))):
        raise ClaimcurveError("no object has that address")
    for name in names:
        limits.check_size(objects[name].size)
        with store.open_input_stream(objects[name].path, compression=None) as stream, target.open("wb") as copy:
            shutil.copyfileobj(stream, copy, 1 << 23)
        yield name


def _store(options: dict[str, str]) -> Any:
    from pyarrow import fs

    # Amazon's library would otherwise ask an address that the user never named for a region and a login.
    os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")
    setting = os.environ.get
    endpoint = options.get("endpoint_override") or options.get("endpoint_url") or options.get("endpoint")
    return fs.S3FileSystem(
        region=options.get("region") or setting("AWS_REGION") or setting("AWS_DEFAULT_REGION") or "us-east-1",
        endpoint_override=endpoint or setting("AWS_ENDPOINT_URL_S3") or setting("AWS_ENDPOINT_URL"),
        scheme=options.get("scheme", "https"),
        connect_timeout=15,
        request_timeout=60,
    )
