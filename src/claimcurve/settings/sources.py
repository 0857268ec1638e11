"""`[[sources]]`: the databases and object stores that each refresh takes a snapshot of."""

import re
from typing import Self

from pydantic import Field, field_serializer, model_validator

from claimcurve.settings.base import Section

VARIABLE = re.compile(r"\$\{(\w+)\}|\$([A-Z_][A-Z0-9_]*)\b")
_SECRET = re.compile(r"(?i)(?:://[^/:@]*:(.+)@|[?&](?:\w*password|\w*secret\w*|\w*token|pwd)=([^&]+))")
_SCHEMES = {"sqlite": "sqlite", "postgresql": "postgresql", "postgres": "postgresql", "s3": "s3"}


def scheme_of(url: str) -> str | None:
    return _SCHEMES.get(url.partition("://")[0].partition("+")[0].lower()) if "://" in url else None


def secrets_in(url: str) -> list[str]:
    return [found[1] or found[2] for found in _SECRET.finditer(url)]


class Source(Section):
    name: str = Field(pattern=r"^\w[\w .-]*$")
    url: str = Field(repr=False)
    query: str | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        scheme = scheme_of(self.url)
        if scheme is None and not VARIABLE.match(self.url):
            raise ValueError("url should begin with sqlite:///, postgresql:// or s3://, or be a ${VARIABLE}")
        if scheme and (scheme == "s3") != (self.query is None):
            raise ValueError("an object store takes no query" if self.query else "a database needs a query")
        return self

    @field_serializer("url")
    def _without_secrets(self, url: str) -> str:
        for secret in secrets_in(url):
            url = url if VARIABLE.fullmatch(secret) else url.replace(secret, "***")
        return url
