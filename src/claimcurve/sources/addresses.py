"""A source's address, with its secrets filled in from the environment and kept out of every message."""

import os
import re
from dataclasses import dataclass, field
from urllib.parse import quote, unquote

from claimcurve.errors import ClaimcurveError
from claimcurve.settings.sources import VARIABLE, secrets_in

_SECRET_VARIABLES = ("PGPASSWORD", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
_LONGEST_CAUSE = 300


@dataclass(frozen=True)
class Address:
    url: str = field(repr=False)
    secrets: list[str] = field(repr=False)

    @classmethod
    def of(cls, written: str) -> "Address":
        secrets = [os.environ.get(name, "") for name in _SECRET_VARIABLES]

        def filled(found: re.Match[str]) -> str:
            if not (value := os.environ.get(found[1] or found[2])):
                raise ClaimcurveError(f"the environment variable {found[1] or found[2]} is not set")
            secrets.append(value)
            is_login = 0 <= written.find("://") < found.start() < written.rfind("@")
            return quote(value, safe="") if is_login else value

        url = VARIABLE.sub(filled, written)
        # A driver that cannot parse a login repeats it in pieces.
        pieces = [piece for secret in secrets_in(url) for piece in (secret, *re.split("[@/:]", secret))]
        return cls(url, [*secrets, *pieces, *map(unquote, pieces)])

    def cause(self, error: BaseException) -> str:
        text = str(error).partition("\nLINE ")[0] or type(error).__name__
        for secret in sorted(filter(None, self.secrets), key=len, reverse=True):
            text = re.sub(re.escape(secret) if len(secret) > 3 else rf"\b{re.escape(secret)}\b", "***", text)
        return " ".join(text.split())[:_LONGEST_CAUSE].rstrip(".")
