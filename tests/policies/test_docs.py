"""The manual's examples give what it says they give."""

import re

import pytest

from claimcurve.pipeline.what_if import what_if
from claimcurve.results.recommendations import in_words
from tests.paths import ROOT
from tests.policies.scenarios import Results

PAGE = (ROOT / "docs" / "policies.md").read_text("utf-8")


@pytest.mark.parametrize("name", ["equal-risk", "pro-rata", "servicing", "burn-in"])
def test_the_quoted_sentence_is_the_one_printed(name):
    quoted = re.search(rf"`{name}.toml` gives:\n\n((?:> .*\n)+)", PAGE)[1]
    sentence = in_words(Results(what_if(ROOT / "data" / "scenarios" / f"{name}.toml")).one("recommendations"))
    assert " ".join(quoted.replace("> ", "").split()) == sentence
