"""`[[sources]]`: the databases and object stores that each refresh takes a snapshot of."""

import re
from typing import Self

from pydantic import Field, field_serializer, field_validator, model_validator

from claimcurve.settings.base import Section
from claimcurve.settings.limits import Seconds

VARIABLE = re.compile(r"\$\{(\w+)\}|\$([A-Z_][A-Z0-9_]*)\b")
_SECRET = re.compile(r"(?i)(?:://[^/:@]*:(.+)@|[?&](?:\w*password|\w*secret\w*|\w*token|pwd)=([^&]+))")
_SCHEMES = {name: name for name in ("sqlite", "postgresql", "mysql", "mssql", "s3")}
_SCHEMES |= {"postgres": "postgresql", "mariadb": "mysql", "sqlserver": "mssql"}
DATABASES = "sqlite:///, postgresql://, mysql:// or mssql://"


def scheme_of(url: str) -> str | None:
    return _SCHEMES.get(url.partition("://")[0].partition("+")[0].lower()) if "://" in url else None


def secrets_in(url: str) -> list[str]:
    return [found[1] or found[2] for found in _SECRET.finditer(url)]


class Source(Section):
    name: str = Field(pattern=r"^\w[\w .-]*$")
    url: str = Field(repr=False)
    query: str | None = None
    mirror: bool = False
    ordered: bool = False
    timezone: str = Field(default="UTC", pattern=r"^([+-]\d\d:\d\d|[A-Za-z_]+(/[\w+-]+)*)$")
    encoding: str = "utf-8"
    connect_timeout: Seconds = 15.0
    lock_timeout: Seconds = 15.0
    timeout: Seconds = 1800.0

    def owns(self, upload: str) -> bool:
        return upload.partition("/")[0] == self.name

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, encoding: str) -> str:
        try:
            b"a".decode(encoding, "ignore")
        except LookupError:
            raise ValueError('should be an encoding such as "windows-1252"') from None
        return encoding

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        scheme = scheme_of(self.url)
        if scheme is None and not VARIABLE.match(self.url):
            raise ValueError(f"url should begin with s3://, {DATABASES}, or be a ${{VARIABLE}}")
        if scheme and (scheme == "s3") != (self.query is None):
            raise ValueError("an object store takes no query" if self.query else "a database needs a query")
        return self

    @field_serializer("url")
    def _without_secrets(self, url: str) -> str:
        for secret in secrets_in(url):
            url = url if VARIABLE.fullmatch(secret) else url.replace(secret, "***")
        return url
