import ast
import runpy
from unittest import mock

from gapso.plugins.code_digest import code_of
from gapso.run.runfile.objective_code import objective_code

SCRIPT = """
SHIFT, OTHER = 1, 2
WEIGHT = 3
def loss(x, weight=WEIGHT):
    return [weight * (one - SHIFT) for one in x]
x = solve(budget=200)
if __name__ == "__main__":
    WEIGHT = report(budget=200)
"""


def test_only_what_a_function_reads_from_its_module_counts(tmp_path):
    (file := tmp_path / "model.py").write_text(SCRIPT)
    code = code_of(file, "loss")
    assert ("SHIFT, OTHER" in code, "WEIGHT = 3" in code, "budget" in code) == (True, True, False)
    assert code_of(file, "loss", any_name=True).count("budget") == 2


def test_a_file_is_parsed_once_for_all_its_functions(tmp_path):
    file = tmp_path / "model.py"
    methods = "".join(f"    def step{n}(self): return helper{n}()\n" for n in range(20))
    helpers = "".join(f"def helper{n}(): return {n}\n" for n in range(20))
    file.write_text(f"{helpers}class Model:\n{methods}")
    model = runpy.run_path(str(file))["Model"]()
    with mock.patch("ast.parse", wraps=ast.parse) as parse:
        before = objective_code(model.step0)
        assert (len(before), parse.call_count) == (21, 1)
        file.write_text(file.read_text().replace("return 7", "return 8"))
        after = objective_code(model.step0)
    assert {key for key in before if before[key] != after[key]} == {
        "model.py:Model",
        "model.py:helper7",
    }
