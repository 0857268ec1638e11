"""A query's rows from each kind of database: read only, with its time limits, and in one time zone."""

import re
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from importlib.util import find_spec
from math import ceil
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from claimcurve.errors import ClaimcurveError
from claimcurve.readers.formats.typed_cells import span_as_text
from claimcurve.readers.values.text import SUBSTITUTE
from claimcurve.settings.limits import wait_in_words
from claimcurve.settings.sources import Source, scheme_of

Rows = tuple[list[str], Callable[[int], Sequence[Any]]]  # the names of the columns, and a way to fetch so many rows

_USUAL_DRIVERS = {"mysql": "pymysql", "mssql": "pymssql"}
_OFFSET = re.compile("^[+-]")
_NUMBER = r"(-?[0-9.]+)"
_ISO_SPAN = re.compile(
    rf"P(?:{_NUMBER}Y)?(?:{_NUMBER}M)?(?:{_NUMBER}D)?T?(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?"
)


@contextmanager
def queried(url: str, source: Source, root: Path) -> Iterator[Rows]:
    """A path to SQLite's file is taken from `root`."""
    query, scheme = (source.query or "").strip().rstrip(";"), scheme_of(url)
    server = _postgresql if scheme == "postgresql" else _through_sqlalchemy
    with _sqlite(url, source, query, root) if scheme == "sqlite" else server(url, source, query) as (names, fetch):
        if not names:
            raise ClaimcurveError("its query gives no rows. It should be a SELECT")
        yield names, fetch


def _rows_of(cursor: Any) -> Rows:
    return [column[0] for column in cursor.description or ()], cursor.fetchmany


def _decoded(encoding: str, text: bytes) -> str:
    """A byte that is no letter costs its row, and not the whole query."""
    try:
        return text.decode(encoding)
    except UnicodeError:
        return text.decode(encoding, "replace").replace("\ufffd", SUBSTITUTE)


@contextmanager
def _sqlite(url: str, source: Source, query: str, root: Path) -> Iterator[Rows]:
    path = root / Path(unquote(url.partition(":///")[2].partition("?")[0])).expanduser()
    if not path.is_file():
        raise ClaimcurveError(f"there is no file {path}")
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", source.lock_timeout, uri=True)) as connection:
        connection.execute("pragma query_only = true")
        connection.setlimit(sqlite3.SQLITE_LIMIT_ATTACHED, 0)
        connection.text_factory = partial(_decoded, source.encoding)
        yield _rows_of(connection.execute(query))


@contextmanager
def _postgresql(url: str, source: Source, query: str) -> Iterator[Rows]:
    import psycopg
    from psycopg.types.string import TextLoader

    session = {
        "lock_timeout": f"{source.lock_timeout * 1000:.0f}",
        "statement_timeout": f"{source.timeout * 1000:.0f}",
        "timezone": _OFFSET.sub(lambda sign: "-" if sign[0] == "+" else "+", source.timezone),  # as POSIX counts it
        "datestyle": "ISO",
        "intervalstyle": "iso_8601",
    }
    address = f"postgresql://{url.partition('://')[2]}"
    with closing(psycopg.connect(address, connect_timeout=ceil(source.connect_timeout))) as connection:
        connection.read_only = True
        if connection.info.parameter_status("server_encoding") == "SQL_ASCII" and query.isascii():
            session["client_encoding"] = "SQL_ASCII"  # asked for any other, the server stops at one unfit byte
        for setting in session.items():
            connection.execute("select set_config(%s, %s, true)", setting)
        # Python's own types cannot hold infinity, a year of five digits, or a span in months.
        loaders: dict[Any, Any] = dict.fromkeys(("date", "time", "timestamp", "timestamptz"), TextLoader)
        loaders["interval"] = _loader(_span)
        if connection.info.encoding == "ascii":  # SQL_ASCII, which holds any bytes. 0 stands for types such as enums
            texts = ("text", "varchar", "bpchar", "name", 0)
            loaders |= dict.fromkeys(texts, _loader(partial(_decoded, source.encoding)))
        for name, loader in loaders.items():
            connection.adapters.register_loader(name, loader)
        with connection.cursor("claimcurve") as cursor:  # with a name, the rows stay on the server until fetched
            yield _rows_of(cursor.execute(query))


def _loader(read: Callable[[bytes], str]) -> Any:
    from psycopg.adapt import Loader

    return type("TextOf", (Loader,), {"load": lambda _, data: read(bytes(data))})


def _span(written: bytes) -> str:
    if not (found := _ISO_SPAN.fullmatch(written.decode())):
        return written.decode().removesuffix("inity")  # "inf" is a limit of cover that never ends
    years, months, days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
    return span_as_text(12 * years + months, days + (hours + (minutes + seconds / 60) / 60) / 24)


@contextmanager
def _through_sqlalchemy(url: str, source: Source, query: str) -> Iterator[Rows]:
    import sqlalchemy

    address, scheme = sqlalchemy.make_url(url), scheme_of(url) or ""
    driver = address.drivername.partition("+")[2] or _USUAL_DRIVERS[scheme]
    if driver == _USUAL_DRIVERS[scheme] and find_spec(driver) is None:
        raise ClaimcurveError(f'it needs the extra "{scheme}". In a clone of claimcurve: pip install ".[{scheme}]"')
    engine = sqlalchemy.create_engine(address.set(drivername=f"{scheme}+{driver}"), poolclass=sqlalchemy.NullPool)
    try:
        with _logged_in(engine, source.connect_timeout) as connection:  # which never commits
            for statement, values in session_statements(scheme, source, getattr(engine.dialect, "is_mariadb", False)):
                connection.exec_driver_sql(statement, values)
            result = connection.execution_options(stream_results=True, no_parameters=True).exec_driver_sql(query)
            yield [*result.keys()] if result.returns_rows else [], result.fetchmany
    except sqlalchemy.exc.DBAPIError as error:
        raise ClaimcurveError(str(error.orig)) from None


def _logged_in(engine: Any, seconds: float) -> Any:
    """The drivers' own limits do not cover a server that takes the call and then says nothing."""
    try:
        return ThreadPoolExecutor(1).submit(engine.connect).result(seconds)
    except TimeoutError:
        raise ClaimcurveError(f"connection timeout: it did not answer in {wait_in_words(seconds)}") from None


def session_statements(scheme: str, source: Source, is_mariadb: bool) -> list[tuple[str, tuple[str, ...]]]:
    if scheme == "mssql":
        return [(f"set lock_timeout {source.lock_timeout * 1000:.0f}", ())]
    lock, whole = ceil(source.lock_timeout), ceil(source.timeout)
    longest = f"max_statement_time = {whole}" if is_mariadb else f"max_execution_time = {whole * 1000}"
    zone = "+00:00" if source.timezone == "UTC" else source.timezone  # a server may know no zone by name
    return [
        (f"set session lock_wait_timeout = {lock}, innodb_lock_wait_timeout = {lock}, {longest}", ()),
        ("set session time_zone = %s", (zone,)),
        ("set session transaction read only", ()),
        ("start transaction read only", ()),
    ]
