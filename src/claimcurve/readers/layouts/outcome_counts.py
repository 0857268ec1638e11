"""Headers of columns that count units by their outcome: failed, inspected, censored or sound."""

import re
from collections.abc import Sequence

from claimcurve.readers.vocabulary import (
    key_of,
)


def _count_of(words: str) -> str:
    return f"(?:no?|total)?(?:units|items)?(?:{words})(?:units|items|count)?"


_FAILED = _count_of("fail(?:ed|ures?|s)?|cracked|defectives?|dead|deaths|broken|events?")

_INSPECTED = _count_of("inspected|tested|examined|checked|samplesize|trials")

_CENSORED = _count_of("(?:right)?censor(?:ed)?|suspen(?:ded|sions?)|withdrawn")

_OTHERS = _count_of(r"(?:not|non|un)\w+ed|surviv\w+|passed|good|ok|sound|atrisk|risk|entering|exposed|total|population")


def tally_columns(labels: Sequence[str]) -> tuple[str, ...]:
    """By their headers: the column of failures, and that of the inspected or the censored."""
    failed, beside = (
        [label for label in labels if re.fullmatch(pattern, key_of(label))]
        for pattern in (_FAILED, f"{_INSPECTED}|{_CENSORED}")
    )
    return (*failed, *beside) if len(failed) == len(beside) == 1 else ()


def counts_inspected(label: str) -> bool:
    return re.fullmatch(_INSPECTED, key_of(label)) is not None


def may_tell_survivors(label: str) -> bool:
    """Whether a header suggests units that have not failed."""
    return re.fullmatch(f"{_INSPECTED}|{_CENSORED}|{_OTHERS}", key_of(label)) is not None


def may_count_outcomes(label: str) -> bool:
    return may_tell_survivors(label) or re.search(f"^{_FAILED}$|cens|trun", key_of(label)) is not None
