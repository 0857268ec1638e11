"""Every public function says what it takes, gives and raises."""

import inspect
import re

import pytest

import claimcurve
from claimcurve import Results, errors

FUNCTIONS = [each for name in claimcurve.__all__ if inspect.isfunction(each := getattr(claimcurve, name))]
MEMBERS = {name: each for name, each in vars(Results).items() if not name.startswith("_") or name == "__getitem__"}
METHODS = [each for each in MEMBERS.values() if callable(each) and len(inspect.signature(each).parameters) > 1]


def entries(documented, heading):
    """The names under a heading, each with the text below it."""
    section = re.search(rf"(?ms)^{heading}\n-+\n(.*?)(?:\n\n|\Z)", inspect.getdoc(documented))
    assert section, f"{documented.__name__} has no {heading}"
    found = re.findall(r"(?m)^(\S.*)(?:\n +(.*))?", section[1])
    return {name: text for names, text in found for name in names.split(", ")}


@pytest.mark.parametrize("function", FUNCTIONS + METHODS, ids=lambda each: each.__name__)
def test_parameters_result_and_errors_are_documented(function):
    signature, parameters = inspect.signature(function), entries(function, "Parameters")
    assert parameters.keys() == signature.parameters.keys() - {"self"}
    assert all(parameters.values())
    [returned] = entries(function, "Returns")
    annotated = signature.return_annotation  # text, where the type is not imported until it is needed
    assert returned.split(".")[-1] == getattr(annotated, "__name__", annotated).split(".")[-1]
    raised = entries(function, "Raises")
    assert raised and all(when and hasattr(errors, name) for name, when in raised.items())


def test_no_public_name_is_passed_over():
    assert len(FUNCTIONS) >= 6 and len(METHODS) >= 3
    assert all(inspect.getdoc(each) for each in MEMBERS.values())
    assert entries(Results, "Attributes").keys() == set(
        re.findall(r"self\.([a-z]\w*)(?::.*)? = ", inspect.getsource(Results))
    )
