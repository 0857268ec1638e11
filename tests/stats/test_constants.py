"""Each constant has a reason and a use, and the methods pages quote it rightly."""

import inspect
import re
from pathlib import Path

import pytest

import claimcurve
from claimcurve.stats.constants import convergence, decisions, priors, signals, thresholds

OBJECTS = {
    name: value
    for module in (convergence, decisions, priors, signals, thresholds)
    for name, value in vars(module).items()
    if name.isupper() and not isinstance(value, decisions.Precision)  # whose two levels are read through a unit's model
}
PAGES = sorted((Path(__file__).parents[2] / "docs" / "methods").glob("*.md"))


@pytest.mark.parametrize("name", OBJECTS)
def test_every_constant_has_a_reason_and_a_use(name):
    source = inspect.getsource(type(OBJECTS[name]))
    code = "".join(path.read_text("utf-8") for path in Path(claimcurve.__file__).parent.rglob("*.py"))
    for field in OBJECTS[name]._fields:
        assert re.search(rf"(?m)^    {field}: .*  # \S|^    # .*\n    {field}: ", source), f"{field} has no reason"
        assert re.search(rf"\b{name}\.{field}\b", code), f"{field} is not used"


def test_the_number_before_a_name_on_a_methods_page_is_its_value():
    text = " ".join(page.read_text("utf-8") for page in PAGES)
    quoted = re.findall(r"(\d+(?:\.\d+)?)(%?)[^\d`]*\(`([A-Z]+)\.(\w+)`\)", text)
    assert len(quoted) == len(re.findall(r"\(`[A-Z]+\.\w+`\)", text)) > 25
    for number, percent, name, field in quoted:
        assert float(number) / (100 if percent else 1) == pytest.approx(getattr(OBJECTS[name], field)), field
