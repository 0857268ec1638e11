"""The objects that an s3:// address names: one, a folder's, or those that fit a pattern."""

import os
import re
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from claimcurve.errors import ClaimcurveError, RefusedFileError
from claimcurve.readers import limits
from claimcurve.readers.names import is_passed_over
from claimcurve.settings.sources import Source

_WILDCARD = re.compile(r"[*\[]")
_TRIES = 2


class Fetched(NamedTuple):
    """An object has a `copy` where it was fetched, a `fault` where that failed, and neither where it is unchanged."""

    tag: str  # changes with its bytes
    copy: Path | None = None
    fault: str | None = None


def fetch_objects(url: str, source: Source, held: Mapping[str, str], stem: Path) -> dict[str, Fetched]:
    """By their names under the address. `held` has the tags of those that need not be fetched again."""
    from botocore.exceptions import ClientError, HTTPClientError, IncompleteReadError

    path, _, options = url.partition("://")[2].partition("?")
    bucket, _, pattern = path.partition("/")
    client, fetched = _client(dict(parse_qsl(options)), source), {}
    for number, (name, about) in enumerate(_listed(client, bucket, pattern).items()):
        tag, copy = (
            f"{about['Key']} {about.get('ETag')} {about['LastModified']}",
            stem.with_name(f"{stem.name}-{number}"),
        )
        try:
            limits.check_size(about["Size"])
            if is_new := held.get(name) != tag:
                with copy.open("wb") as file:
                    shutil.copyfileobj(client.get_object(Bucket=bucket, Key=about["Key"])["Body"], file, 1 << 23)
            fetched[name] = Fetched(tag, copy if is_new else None)
        except (ClientError, HTTPClientError, IncompleteReadError, RefusedFileError) as error:
            fetched[name] = Fetched(tag, fault=str(error))
    if not fetched:
        raise ClaimcurveError("no object has that address")
    return fetched


def fits(pattern: Sequence[str], key: Sequence[str]) -> bool:
    """Segment by segment, as in a shell. `**` stands for any number of them."""
    if not pattern or not key:
        return not pattern and not key
    if pattern[0] == "**":
        return len(pattern) == 1 or any(fits(pattern[1:], key[skipped:]) for skipped in range(len(key)))
    return fnmatchcase(key[0], pattern[0]) and fits(pattern[1:], key[1:])


def _listed(client: Any, bucket: str, pattern: str) -> dict[str, dict[str, Any]]:
    from botocore.exceptions import ClientError

    if not _WILDCARD.search(pattern):
        with suppress(ClientError):  # one object needs no right to list
            if pattern.rpartition("/")[2]:
                about = client.head_object(Bucket=bucket, Key=pattern)
                return {pattern.rpartition("/")[2]: about | {"Key": pattern, "Size": about["ContentLength"]}}
        pattern = f"{pattern.rstrip('/')}/**".removeprefix("/")
    prefix = _WILDCARD.split(pattern)[0]
    folder = prefix[: prefix.rfind("/") + 1]
    pages = client.get_paginator("list_objects_v2").paginate(Bucket=bucket, Prefix=prefix)
    found = (about for page in pages for about in page.get("Contents", ()) if not about["Key"].endswith("/"))
    named = {
        each["Key"].removeprefix(folder): each for each in found if fits(pattern.split("/"), each["Key"].split("/"))
    }
    return {name: about for name, about in named.items() if not is_passed_over(name)}


def _client(options: dict[str, str], source: Source) -> Any:
    """Amazon's library heeds its own config files and the usual proxy variables."""
    import botocore.session
    from botocore.config import Config

    # It would otherwise ask an address that the user never named for a login.
    os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")
    session = botocore.session.Session()
    endpoint = options.get("endpoint_override") or options.get("endpoint_url") or options.get("endpoint")
    region = options.get("region") or os.environ.get("AWS_REGION") or session.get_config_variable("region")
    config = Config(
        connect_timeout=source.connect_timeout,
        read_timeout=source.connect_timeout,
        retries={"total_max_attempts": _TRIES},
        signature_version=None if session.get_credentials() else botocore.UNSIGNED,
    )
    if endpoint and "://" not in endpoint:
        endpoint = f"{options.get('scheme', 'https')}://{endpoint}"
    return session.create_client("s3", region or "us-east-1", endpoint_url=endpoint, config=config)
