"""Replays the uploads in their order, and decides which versions are in force."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal

from claimcurve.errors import RefusedFileError
from claimcurve.ingest.ordering import in_order
from claimcurve.ingest.parsing import Parsed, ensure_rows, nominal_rate, parse, scan_rows
from claimcurve.ingest.vanishing import vanished
from claimcurve.readers.parts.parts_list import parts_list, readable
from claimcurve.readers.typed import KIND_FIELDS
from claimcurve.settings import Settings
from claimcurve.store.manifest import Upload
from claimcurve.store.packing import PROOF, prove
from claimcurve.store.records import digest
from claimcurve.store.workspace import Workspace


@dataclass(frozen=True)
class Standing:
    parsed: Parsed
    status: str  # loaded, replaced, duplicate, refused or removed
    message: str | None = None
    is_latest: bool = True  # no later version has this name

    @property
    def upload(self) -> Upload:
        return self.parsed.upload

    @property
    def refusal_key(self) -> str:
        """Tells a refusal that an earlier run has reported from a new one."""
        return digest(self.upload.name, self.upload.version, self.parsed.key, self.message)


def settle(workspace: Workspace, uploads: list[Upload], settings: Settings) -> list[Standing]:
    """Every upload in its order, with its standing."""
    read = [parse(workspace, upload, settings.rules_for(upload.name)) for upload in uploads]
    if not any(map(_has_parts, read)):
        read = [_refused_for(parsed, [part.refusal_without_list for part in parsed.parts]) for parsed in read]
    if any(part.kind in ("units", "nevada") for parsed in read for part in parsed.parts):
        read = [_refused_for(parsed, [part.refusal_beside_units for part in parsed.parts]) for parsed in read]
    read = in_order(read)
    replay = _Replay(workspace, rates_of(settings, read))
    for parsed in read:
        replay.take(parsed)
    latest = {upload.name: upload for upload in uploads}
    standings = [replace(each, is_latest=latest[each.upload.name] == each.upload) for each in replay.standings()]
    for each in standings:
        if each.status == "loaded":
            prove(workspace, each.upload)  # a cache must not hide that the bytes behind it are lost
    return standings


def prune_cache(workspace: Workspace, standings: list[Standing]) -> None:
    """Drop what other settings or code cached, and the rows of versions that are no longer in force."""
    known = {(each.upload.sha256, name) for each in standings for name in (each.parsed.key, PROOF)}
    loaded = {(each.upload.sha256, each.parsed.key) for each in standings if each.status == "loaded"}
    for path in workspace.parsed.glob("*/*"):
        if (path.parent.name, path.name.split("-")[0]) not in (loaded if path.suffix == ".parquet" else known):
            path.unlink()


def rates_of(settings: Settings, files: Iterable[Parsed]) -> dict[str, Decimal]:
    """A `nominal_rate` for each currency that the settings or these files give one."""
    rates = {code: rate for parsed in files for part in parsed.parts for code, rate in part.rates.items()}
    for code, stated in settings.stated_rates.items():
        rates[code] = nominal_rate([*([rates[code]] if code in rates else []), *(rate for _, rate in stated)])
    rates |= {settings.currency.upper(): 1.0} if settings.currency else {}
    return {currency.strip().upper(): Decimal(repr(rate)) for currency, rate in rates.items()}


def currency_of(settings: Settings, files: list[Parsed]) -> str | None:
    """That of the results: as stated, else the one at a rate of 1, else the one that has no rate."""
    if settings.currency:
        return settings.currency.upper()
    rates = rates_of(settings, files)
    found = [code for code, rate in rates.items() if rate == 1] or sorted(currencies_in(files) - rates.keys())
    return found[0] if len(found) == 1 else None


def currencies_in(files: Iterable[Parsed]) -> set[str]:
    return {currency for parsed in files for part in parsed.parts for currency in part.costs if currency}


def _has_parts(parsed: Parsed) -> bool:
    return any(part.kind == "parts" for part in parsed.parts)


def _refused_for(parsed: Parsed, causes: list[str | None]) -> Parsed:
    refusal = next(filter(None, causes), None)
    return replace(parsed, parts=[], refusal=refusal) if refusal else parsed


class _Replay:
    def __init__(self, workspace: Workspace, rates: dict[str, Decimal]) -> None:
        self.workspace, self.rates = workspace, rates
        self._standings: list[Standing] = []
        self._in_force: list[int] = []  # places in `_standings`; twins are each in force, until they are told apart

    def take(self, parsed: Parsed) -> None:
        if parsed.upload.is_removal:
            standing = self._remove(parsed)
        else:
            standing = Standing(parsed, "refused", parsed.refusal) if parsed.refusal else self._admit(parsed)
        self._standings.append(standing)

    def standings(self) -> list[Standing]:
        """Of those with the same bytes, the first that is still in force is loaded; or one that takes a change back."""
        holders: dict[str, int] = {}
        last_named: dict[str, int] = {}
        for at in self._in_force:
            upload = self._standings[at].upload
            if last_named.get(upload.name, -1) > holders.setdefault(upload.sha256, at):
                holders[upload.sha256] = at
            last_named[upload.name] = at
        first = {sha256: self._standings[at].upload for sha256, at in holders.items()}
        return [
            Standing(each.parsed, "duplicate", f"The same bytes as {twin.name}, version {twin.version}.")
            if (twin := first.get(each.upload.sha256, each.upload)) != each.upload
            and (each.status == "loaded" or each.parsed.refusal)
            else each
            for each in self._standings
        ]

    def _remove(self, parsed: Parsed) -> Standing:
        for at in [at for at in self._in_force if self._standings[at].upload.name == parsed.upload.name]:
            self._standings[at] = Standing(self._standings[at].parsed, "replaced", "It has left its source.")
            self._in_force.remove(at)
        return Standing(parsed, "removed", "The object left a source that is mirrored, and its rows no longer count.")

    def _admit(self, parsed: Parsed) -> Standing:
        name, append = parsed.upload.name, parsed.setting("append")
        outgoing = [] if append else [at for at in self._in_force if self._standings[at].upload.name == name]
        if fault := self._currency_fault(parsed, outgoing) or self._circle_fault(parsed, outgoing):
            return Standing(parsed, "refused", fault)
        message = None
        for at in outgoing:
            old = self._standings[at].parsed
            gone = vanished(self.workspace, old, parsed)
            way_out = f'in a [[files]] entry with match = "{name}"'
            if gone.is_most and append is None:
                refusal = (
                    f"{gone} of version {old.upload.version} would vanish, so that version stays in force. Set "
                    f"append = true {way_out} if each new file adds to the last, or append = false to replace it."
                )
                return Standing(parsed, "refused", refusal)
            if gone.rows:
                message = (
                    f"{gone} of version {old.upload.version} vanished when this version replaced it. "
                    f"If each new file should add to the last, set append = true {way_out}."
                )
            self._standings[at] = Standing(old, "replaced", f"Replaced by version {parsed.upload.version}.")
            self._in_force.remove(at)
        self._in_force.append(len(self._standings))
        return Standing(parsed, "loaded", message)

    def _circle_fault(self, parsed: Parsed, outgoing: list[int]) -> str | None:
        """The reader has found any circle within one table. Several lists can close one between them."""
        if not _has_parts(parsed):
            return None
        staying = (self._standings[at].parsed for at in self._in_force if at not in outgoing)
        files = [each for each in (*staying, parsed) if _has_parts(each)]
        tables = [(each, part) for each in files for part in each.parts if part.kind == "parts"]
        for each, part in tables:
            ensure_rows(self.workspace, each, [part])
        try:
            if len(tables) > 1:
                parts_list(readable(scan_rows(t).select("unreadable", *KIND_FIELDS["parts"]).collect()) for t in tables)
        except RefusedFileError as circle:
            return f"Taken together: {', '.join(dict.fromkeys(each.upload.name for each in files))}. {circle}"
        return None

    def _currency_fault(self, parsed: Parsed, outgoing: list[int]) -> str | None:
        """One currency may go without a rate, as that of the results, unless a rate of 1 names another."""
        unrated = currencies_in([parsed]) - self.rates.keys()
        if not unrated:
            return None
        others = currencies_in(self._standings[at].parsed for at in self._in_force if at not in outgoing)
        results_in = (others - self.rates.keys()) | {currency for currency, rate in self.rates.items() if rate == 1}
        if len(unrated | results_in) == 1:
            return None
        missing = sorted(unrated - results_in or unrated)
        beside = f", beside {' and '.join(sorted(results_in))}" if results_in else ""
        return (
            f"It has costs in {' and '.join(missing)}{beside}, and currencies are never just added. Give each one's "
            f"rate into the currency of the results under [currencies], as in {missing[-1]} = 0.92, "
            "or in a file with the columns currency, rate_date and rate."
        )
