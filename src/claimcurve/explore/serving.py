"""The server of `claimcurve explore`. Only whoever has its token, on this machine, gets an answer."""

from __future__ import annotations

import secrets
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Lock
from typing import Any

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.middleware.trustedhost import TrustedHostMiddleware
from fastapi.responses import HTMLResponse, PlainTextResponse, RedirectResponse
from pydantic import ValidationError
from pydantic_core import to_json

from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.explore.session import Question, Session, version_of
from claimcurve.orchestration.ports import LOOPBACK, listening

USUAL_PORT = 4300
_LONGEST_WAIT = 600  # seconds, for the question before
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
_ANSWERS: dict[str, Callable[[Session, Question], Any]] = {
    "fields": Session.offered,
    "values": Session.values,
    "answer": Session.answer,
    "claims": Session.claims,
    "claims.csv": Session.claims_csv,
    "product": Session.product,
}


class Following:
    """The session of whichever results are published now."""

    def __init__(self, database: Path) -> None:
        self.database, self._session, self._lock = database, Session(database), Lock()

    @contextmanager
    def session(self) -> Iterator[Session]:
        if not self._lock.acquire(timeout=_LONGEST_WAIT):
            raise ClaimcurveError("Another question is still being worked out. Ask again.")
        try:
            if self.version != self._session.version:
                old, self._session = self._session, Session(self.database)
                old.close()
            yield self._session
        finally:
            self._lock.release()

    @property
    def version(self) -> str:
        """While there is no file, the results in hand stand."""
        with suppress(OSError):
            return version_of(self.database)
        return self._session.version


def make_app(results: Following, token: str, port: int) -> FastAPI:
    app = FastAPI(openapi_url=None)
    cookie = f"claimcurve-{port}"  # a browser shares its cookies among the ports

    def is_token(given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(errors="replace"), token.encode())

    @app.middleware("http")
    async def guard(request: Request, proceed: Callable[[Request], Awaitable[Response]]) -> Response:
        in_address, in_header = request.query_params.get("token"), request.headers.get("authorization", "")
        if is_token(in_address) and request.url.path == "/":  # so that the address can be shown and sent
            response: Response = RedirectResponse("/", 303)
            response.set_cookie(cookie, token, httponly=True, samesite="lax")
        elif any(map(is_token, (in_address, request.cookies.get(cookie), in_header.rpartition(" ")[2]))):
            response = await proceed(request)
        else:
            response = PlainTextResponse("Open the address with the token that `claimcurve explore` printed.", 403)
        response.headers.update(_HEADERS)
        return response

    # A page elsewhere could point a name of its own at this machine.
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=[LOOPBACK, "localhost"])

    @app.exception_handler(ClaimcurveError)
    def refused(_: Request, error: ClaimcurveError) -> Response:
        return PlainTextResponse(str(error), 400 if isinstance(error, UsageError) else 503)

    @app.get("/")
    def page() -> Response:
        with results.session() as session:
            return HTMLResponse(session.page)

    @app.get("/api/{name}")
    def answer(name: str, question: str = "{}", version: str | None = None) -> Response:
        stale = PlainTextResponse("A refresh has published new results.", 409)
        if name == "version":
            return PlainTextResponse(results.version) if version in (None, results.version) else stale
        if name not in _ANSWERS:
            return PlainTextResponse("There is no such question.", 404)
        asked = _read(question)
        with results.session() as session:
            if version not in (None, session.version):
                return stale
            found = _ANSWERS[name](session, asked)
        if isinstance(found, bytes):
            return Response(found, media_type="text/csv")
        return Response(to_json(found, inf_nan_mode="null"), media_type="application/json")

    return app


def _read(question: str) -> Question:
    try:
        return Question.model_validate_json(question)
    except ValidationError as error:
        where, cause = error.errors()[0]["loc"][:1], error.errors()[0]["msg"]
        if where == ("at",):
            raise UsageError("Months in service should be whole numbers, such as 3, 6, 12.") from None
        raise UsageError(f"The {' '.join(map(str, where)) or 'view'} in the address cannot be read: {cause}.") from None


def serve(database: Path, port: int | None, say: Callable[[str], None]) -> None:
    """Until it is interrupted."""
    with listening(port, USUAL_PORT) as listener:
        results, token, port = Following(database), secrets.token_urlsafe(24), listener.getsockname()[1]
        with results.session() as session:
            session.page, session.fleet.bases and session.fleet.held  # noqa: B018  so that a fault shows here
        say(f"Open this address in a browser on this machine. Ctrl-C ends it.\nhttp://{LOOPBACK}:{port}/?token={token}")
        # No log of requests, since it would hold the token and the filters.
        config = uvicorn.Config(
            make_app(results, token, port), log_level="warning", access_log=False, timeout_graceful_shutdown=2
        )
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
