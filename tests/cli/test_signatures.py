import ast
import inspect
import re

import pytest

import gapso
from gapso.cli.signatures import describe


def shown_arguments(name):
    """Return the arguments of the first signature that the reference shows for a name."""
    code = re.search(r"```python\n(.*?)```", "\n".join(describe(gapso, name)), re.S)[1]
    found = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.FunctionDef)]
    return found[0].args if found else None


@pytest.mark.parametrize("name", ["minimize", "least_squares", "Optimizer", "Real", "Stage", "Arm"])
def test_a_signature_has_the_arguments_that_a_call_takes(name):
    shown, taken = shown_arguments(name), inspect.signature(getattr(gapso, name)).parameters
    positional = [one.arg for one in shown.args if one.arg != "self"]
    assert positional + [one.arg for one in shown.kwonlyargs] == list(taken)
    assert positional == [key for key, one in taken.items() if one.kind is not one.KEYWORD_ONLY]
    defaults = [*shown.defaults, *filter(None, shown.kw_defaults)]
    assert len(defaults) == sum(one.default is not one.empty for one in taken.values())


def test_a_class_that_users_only_receive_shows_its_fields_and_no_constructor():
    assert shown_arguments("Result") is None
    text = "\n".join(describe(gapso, "Result"))
    assert "`nfev: int`" in text and "`to_dataframe() -> DataFrame`" in text
