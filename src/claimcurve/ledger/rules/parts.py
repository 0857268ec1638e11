"""Applies the parts list: gives each claim the latest number of its part as its mode."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import SqlColumn, quoted_name, render
from claimcurve.errors import RefusedFileError, UsageError
from claimcurve.ingest.parsing import Parsed, Part, scan_rows
from claimcurve.ledger.rules.inputs import ROWS_PER_PART, create_from_frame, create_table
from claimcurve.ledger.rules.terms import column_named
from claimcurve.readers.claimed_numbers import gives_mode, number_column, number_columns
from claimcurve.readers.notes import listed
from claimcurve.readers.parts.numbers import PartNumbers
from claimcurve.readers.parts.parts_list import PartsList, parts_list
from claimcurve.readers.rules import for_sheet
from claimcurve.readers.structure.header import numbered_apart
from claimcurve.readers.values.text import tidy
from claimcurve.settings import Settings
from claimcurve.settings.renumbering import renumbered
from claimcurve.stats.fleet import Attribute, ClaimedParts, Listing
from claimcurve.stats.numerics.arrays import Ints

Tables = dict[int, tuple[Parsed, Part]]  # by their number in the table `parts`


@dataclass(frozen=True)
class Catalogue:
    """The parts list in force, as the rest of the ledger asks it. Without a list it knows no number."""

    numbers: PartNumbers = field(default_factory=PartNumbers)
    entries: dict[str, tuple[str, str | None, str | None]] = field(default_factory=dict)  # mode, subsystem, system
    table: pl.DataFrame = field(default_factory=pl.DataFrame)  # `listed_parts`, in the order of its `entry`
    further: dict[str, str] = field(default_factory=dict)  # the claims' name for each further column
    numbered_files: frozenset[str] = frozenset()  # those whose part numbers give the mode
    warnings: tuple[str, ...] = ()

    def latest(self, name: str) -> str:
        number = self.numbers.find(name)
        return name if number is None else self.entries[number][0]

    def listings(self, modes: tuple[str, ...]) -> dict[str, Listing]:
        found = {mode: self.numbers.find(mode) for mode in modes} if self.entries else {}
        return {mode: Listing(*self.entries[number][1:]) for mode, number in found.items() if number is not None}

    @property
    def claim_columns(self) -> dict[str, str]:
        """The columns that a claim has from the list, each with its name in `table`."""
        own = {"part_number": "part", "subsystem": "subsystem", "system": "system"}
        return own | {name: column for column, name in self.further.items()} if self.entries else {}

    def claimed(self, entry: Ints, compare_by: Iterable[str]) -> tuple[Ints, ClaimedParts]:
        """From the claims' rows of `table`, with -1 for none: their places in the parts that they name, and those."""
        named, place = np.unique(entry, return_inverse=True)
        rows = self.table.select(pl.all().gather(pl.Series(named).replace(-1, None)))
        columns = {key: column_named(key, [*self.claim_columns]) for key in compare_by}
        compared = {key: _coded(rows[self.claim_columns[name]]) for key, name in columns.items() if name}
        chain, system, subsystem = (_coded(rows[name]) for name in ("failure_mode", "system", "subsystem"))
        return place, ClaimedParts(chain.codes, system, subsystem, compared)

    def renumbered(self, settings: Settings) -> Settings:
        if not self.entries:
            return settings
        products = {name: renumbered(own, self.latest) for name, own in settings.products.items()}
        terms = [
            each.model_copy(update={"modes": each.modes and [*map(self.latest, each.modes)]}) for each in settings.terms
        ]
        text = settings.text.model_copy(update={"catch_all": [*map(self.latest, settings.text.catch_all)]})
        return renumbered(settings, self.latest).model_copy(update={"products": products, "terms": terms, "text": text})


def apply_parts_list(connection: Connection, files: list[Parsed]) -> Catalogue:
    """Makes the table `part_versions`. With a list, it also makes `listed_parts` and `part_spellings`, and in the rows
    of claims and of event lists it adds `part_number` and rewrites `failure_mode`."""
    tables: Tables = dict(enumerate((parsed, part) for parsed in files for part in parsed.parts))
    connection.execute("create table part_versions (row_id bigint, upload bigint, row_status varchar, detail varchar)")
    found = _load_list(connection, {number: each for number, each in tables.items() if each[1].kind == "parts"})
    if found is None:
        return Catalogue()
    claims = {number: each for number, each in tables.items() if each[1].kind in ("claims", "events")}
    numbered = _renumber_claims(connection, claims, found)
    further = [name for name in found.entries.columns if name.startswith("x_")]
    names = numbered_apart(["part_number", *(f"part_{name[2:].removeprefix('part_')}" for name in further)], "{}_{}")
    entries = found.entries.select("part", "failure_mode", "subsystem", "system").iter_rows()
    return Catalogue(
        found.numbers,
        {part: (mode, subsystem, system) for part, mode, subsystem, system in entries},
        found.entries,
        dict(zip(further, names[1:], strict=True)),
        numbered,
        tuple(found.warnings),
    )


def look_up_claims(connection: Connection, catalogue: Catalogue) -> list[str]:
    """Makes the table `claim_parts` once it is known which claims count, and names the modes that are not listed."""
    if not catalogue.entries:
        return []
    further = [(SqlColumn(column), SqlColumn(name)) for column, name in catalogue.further.items()]
    connection.execute(f"create table claim_parts as {render('parts/claim_parts', further=further)}")
    counts = connection.execute(render("parts/unlisted")).fetchall()
    if not counts:
        return []
    return [
        f"The parts list does not have {listed(name for name, _ in counts)}. Their {sum(n for _, n in counts):,.0f} "
        "claim(s) count all the same, in no subsystem or system."
    ]


def _coded(values: pl.Series) -> Attribute:
    codes = values.rank("dense").fill_null(0).cast(pl.Int64) - 1
    return Attribute(codes.to_numpy(writable=True), tuple(values.drop_nulls().unique().sort()))


def _load_list(connection: Connection, tables: Tables) -> PartsList | None:
    if not tables:
        return None
    flaws = connection.sql("select row_id, reason as row_status, detail from flaws").pl()
    frames = [
        scan_rows((parsed, part))
        .select(*part.columns, "source_row", source_file=pl.lit(parsed.upload.name))
        .with_columns(
            row_id=pl.int_range(pl.len(), dtype=pl.Int64) + number * ROWS_PER_PART,
            is_copy=~pl.struct(part.columns).is_first_distinct(),
        )
        .collect()
        .join(flaws, "row_id", "left", maintain_order="left")
        for number, (parsed, part) in tables.items()
    ]
    is_sound = pl.col("row_status").is_null() & ~pl.col("is_copy")
    try:
        found = parts_list(frame.filter(is_sound) for frame in frames)
    except RefusedFileError as error:  # only where rows that the workspace's suite sets aside had broken the circle
        raise UsageError(f"The parts lists cannot be joined. {error}") from None
    rows = pl.concat(frames, how="diagonal")
    sound = rows.filter(is_sound).select(
        "row_id",
        "source_file",
        "source_row",
        part=found.row_parts,
        stands=found.stands,
    )
    judged = rows.select("row_id", "row_status", "detail", "is_copy")
    create_from_frame(connection, "part_rows", judged.join(sound.select("row_id", "stands"), "row_id", "left"))
    connection.execute(f"insert into part_versions {render('parts/versions')}")
    if found.entries.is_empty():
        return None
    sources = sound.drop("row_id", "stands").unique("part", keep="last")
    create_from_frame(connection, "listed_parts", found.entries.with_row_index("entry").join(sources, "part", "left"))
    return found


def _renumber_claims(connection: Connection, tables: Tables, found: PartsList) -> frozenset[str]:
    rules = {number: for_sheet(parsed.rules, part.sheet or "") for number, (parsed, part) in tables.items()}
    candidates = {number: number_columns(part.headers, rules[number]) for number, (_, part) in tables.items()}
    names = sorted({name for own in candidates.values() for name in own})
    counts = {name: _spellings(connection, name) for name in ("failure_mode", *names)}
    spelled = pl.concat(counts.values())["spelling"].unique()
    written = tidy(spelled)
    parts = pl.Series([text and found.numbers.find(text) for text in written], dtype=pl.String)
    spellings = pl.DataFrame({"spelling": spelled, "part_number": written, "part": parts})
    create_from_frame(connection, "part_spellings", spellings)

    is_known = pl.col("spelling").is_in(spelled.filter(parts.is_not_null()).implode())
    known = {
        name: Counter(dict(each.filter(is_known).group_by("part").agg(pl.sum("rows")).iter_rows()))
        for name, each in counts.items()
    }
    chosen = []
    for number, own in candidates.items():
        # Files of one form are judged together, so that a small one of new numbers goes the way of the others.
        alike = [other for other, theirs in candidates.items() if theirs == own] if own else []
        rows = {name: sum(known[name][other] for other in alike) for name in ("failure_mode", *own)}
        if column := number_column({name: rows[name] for name in own}, rows["failure_mode"], rules[number]):
            chosen.append((number, column, gives_mode(rules[number])))
    create_table(connection, "number_columns", {"part": int, "column_name": str, "gives_mode": bool}, chosen)
    connection.execute(render("parts/renumbering", columns=[SqlColumn(name) for name in names]))
    return frozenset(tables[number][0].upload.name for number, _, is_mode in chosen if is_mode)


def _spellings(connection: Connection, column: str) -> pl.DataFrame:
    cells = " union all ".join(f"select part, {quoted_name(column)} from {t}" for t in ("claim_rows", "event_rows"))
    query = f"select part, spelling, count(*) as rows from ({cells}) cells(part, spelling) where spelling is not null"
    return connection.sql(f"{query} group by all").pl()
