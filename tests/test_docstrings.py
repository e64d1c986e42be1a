"""Each public function documents its arguments and its result."""

import inspect
import re

import pytest

import qstap_cirq
from qstap_cirq import bloqs, constructions

FUNCTIONS = {
    name: value
    for module in (qstap_cirq, bloqs, constructions)
    for name in module.__all__
    if inspect.isfunction(value := getattr(module, name))
}


def documented_arguments(docstring):
    """The names that begin an entry of the section `Args`, in order."""
    section = docstring.partition("Args:\n")[2].partition("\n\n")[0]
    return re.findall(r"^    \**(\w+): ", section, re.MULTILINE)


def test_a_name_inside_another_word_or_section_is_not_documented():
    docstring = "Args:\n    axes: Of y.\n        y: more.\n\nRaises:\n    size: Never."
    assert documented_arguments(docstring) == ["axes"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_has_args_returns_and_raises(name):
    function = FUNCTIONS[name]
    text, signature = inspect.getdoc(function), inspect.signature(function)
    assert documented_arguments(text) == list(signature.parameters)
    assert "Returns:" in text or signature.return_annotation is None
    assert "Raises:" in text or "raise " not in inspect.getsource(function)
