"""The claims' notes, and the modes that are suggested from them."""

import logging
import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import SqlColumn, render
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.rules.inputs import create_from_frame
from claimcurve.settings.signals import TextRules
from claimcurve.stats.constants.signals import SUGGESTIONS
from claimcurve.stats.labels import UNKNOWN, folded
from claimcurve.store.freshness import code_version
from claimcurve.store.records import digest, read_record, write_record
from claimcurve.text.suggesting import notes_to_learn_from, suggest
from claimcurve.text.words import NoteCache

log = logging.getLogger(__name__)

_SUGGESTIONS = {"row_id": pl.Int64, "suggested_mode": pl.String, "suggested_chance": pl.Float64}
_COUNTS = ("coded_claims", "modes", "learned_from", "held_out", "sure_held_out")
_SCORES = {
    **dict.fromkeys(("product", "status", "note"), pl.String),
    **dict.fromkeys((*_COUNTS, "accuracy", "sure_accuracy"), pl.Float64),
}


def vague_modes(rules: TextRules, modes: Iterable[str]) -> list[str]:
    """Those of these spellings that say nothing."""
    vague = {*map(folded, rules.catch_all), UNKNOWN}
    return [mode for mode in modes if folded(mode) in vague]


@dataclass(frozen=True)
class Noted:
    """`columns` make the description. `folder` is the cache; a refresh for another output has none."""

    columns: list[str]
    rules: TextRules
    folder: Path | None
    words: NoteCache

    @classmethod
    def of(cls, columns: Iterable[str], rules: TextRules, folder: Path | None) -> "Noted":
        words = folder and folder / f"words-{_version()}.npz"
        return cls([*dict.fromkeys(columns)], rules, folder, NoteCache(words))

    def load(self, connection: Connection) -> None:
        """Makes `claim_notes`. Where suggestions are to count as modes, they are made and put in now."""
        if self.columns:
            # As views where they can be, since one more copy of a million notes would not fit in memory.
            for kind, name in (("view", "own_notes"), ("table", "line_notes"), ("view", "claim_notes")):
                query = render(f"notes/{name}", columns=[*map(SqlColumn, self.columns)])
                connection.execute(f"create {kind} {name} as {query}")
        if self.columns and self.rules.apply_above:
            self.suggest(connection)
            for table in ("claim_rows", "claim_version_statuses", "event_versions"):
                connection.execute(
                    f"update {table} set failure_mode = suggested_mode from suggestions"
                    f" where {table}.row_id = suggestions.row_id and suggested_chance > ?",
                    [self.rules.apply_above],
                )

    def suggest(self, connection: Connection) -> None:
        """Makes the tables `suggestions` and `suggestion_scores`, unless they are there."""
        if connection.execute("from duckdb_tables() where table_name = 'suggestion_scores'").fetchall():
            return
        found, scores = [pl.DataFrame(schema=_SUGGESTIONS)], []
        for (product,), notes in sorted(self._lessons(connection).items()):
            try:
                rows, score = self._of_product(str(product), notes)
                found.append(rows)
            except NotEstimableError as error:
                score = {"status": "skipped", "note": str(error)}
            except Exception as error:
                log.exception("The suggestions of product %r failed", product)
                score = {"status": "failed", "note": f"{type(error).__name__}: {error}"}
            scores.append({"product": product} | score)
        create_from_frame(connection, "suggestions", pl.concat(found))
        create_from_frame(connection, "suggestion_scores", pl.DataFrame(scores, _SCORES))

    def tidy(self, products: Iterable[str]) -> None:
        """Leaves in the cache only what this refresh has used."""
        if self.folder:
            self.words.keep()
            used = {self.words.path, *map(self._memo, products)}
            with suppress(OSError):
                for path in set(self.folder.iterdir()) - used:
                    path.unlink()

    def forget(self) -> None:
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)

    def _lessons(self, connection: Connection) -> dict[tuple[Any, ...], pl.DataFrame]:
        """The notes of each product that has some to suggest for. `mode` is None for those, and else is folded."""
        spelt = connection.execute("select distinct failure_mode from claim_notes").fetchall() if self.columns else []
        vague = {None, *vague_modes(self.rules, (mode for (mode,) in spelt if mode))}
        coded = {mode: folded(mode) for (mode,) in spelt if mode not in vague}
        if len(coded) in (0, len(spelt)):
            return {}
        mode = pl.col("failure_mode").replace_strict(coded, default=None, return_dtype=pl.String)
        notes = connection.sql(render("notes/lessons")).pl().with_columns(mode=mode)
        return notes.filter(pl.col("mode").is_null().any().over("product")).partition_by("product", as_dict=True)

    def _of_product(self, product: str, notes: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, Any]]:
        coded = (
            notes.drop_nulls("mode")
            .sort("draw", "mode", "failure_mode")
            .unique(["draw", "mode"], keep="first", maintain_order=True)
        )
        names = coded.group_by("mode").agg(pl.col("failure_mode").mode().min()).sort("mode")
        lessons = coded.head(notes_to_learn_from(names.height))
        asked = notes.filter(pl.col("mode").is_null())
        texts = asked["description"].unique().sort()
        seen = (lessons.select("description", "mode").hash_rows(), texts.hash())
        key, memo = (
            digest([str(each.implode().hash()[0]) for each in seen], names["mode"].to_list()),
            self._memo(product),
        )
        answer: Any = read_record(memo) if memo else None
        if not answer or answer["key"] != key:
            answer = {"key": key} | self._learned(lessons, names["mode"], texts)
            if memo:
                with suppress(OSError):
                    memo.parent.mkdir(parents=True, exist_ok=True)
                    write_record(memo, answer)
        modes = names["failure_mode"].gather(pl.Series(answer["modes"], dtype=pl.Int64).replace(-1, None))
        found = pl.DataFrame({"description": texts, "suggested_mode": modes, "suggested_chance": answer["chances"]})
        rows = asked.join(found.drop_nulls(), "description").select(*_SUGGESTIONS)
        return rows, answer["score"] | {"coded_claims": coded.height, "modes": names.height}

    def _learned(self, lessons: pl.DataFrame, modes: pl.Series, texts: pl.Series) -> dict[str, Any]:
        labels = modes.search_sorted(lessons["mode"]).to_numpy().astype(np.int64)
        found = suggest(self.words.notes(lessons["description"]), labels, self.words.notes(texts))
        right, sure = found.is_right, found.is_right[found.held_out_chance >= SUGGESTIONS.sure]
        accuracy = float(right.sum() / max(len(right), 1))
        score = {"status": "ok", "learned_from": len(labels), "held_out": len(right), "accuracy": accuracy}
        score |= {"sure_held_out": len(sure), "sure_accuracy": float(sure.mean()) if len(sure) else None}
        if accuracy < SUGGESTIONS.least_accuracy:
            score["note"] = (
                f"The notes told the mode of only {accuracy:.0%} of the held-out claims, so none is suggested."
            )
        return {"score": score, "modes": found.mode.tolist(), "chances": found.chance.round(4).tolist()}

    def _memo(self, product: str) -> Path | None:
        return self.folder and self.folder / digest(product, _version())


def _version() -> str:
    """Polars' checksums of texts may change with its version."""
    return digest(code_version(), pl.__version__)[:16]
