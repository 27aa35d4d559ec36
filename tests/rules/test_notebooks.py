"""Running a cell or a module again replaces all that it defined, and nothing else."""

import ast
import importlib
import runpy
import sys

import pytest
from jupyter_client.manager import start_new_kernel

from kanren_stable import Program, best_model

from ..helpers import answers, free_choice

pytestmark = pytest.mark.one_search

START = "from kanren import *\nfrom kanren_stable import *\nx = var()\n"
CHOICE = "p = choiceo(lambda a: domaino(a, range(3)))"
COUNT = "len(list(stable_models()))"


@pytest.fixture(scope="module")
def kernel():
    manager, client = start_new_kernel()
    yield client
    client.stop_channels()
    manager.shutdown_kernel(now=True)


@pytest.fixture
def notebook(kernel):
    def run_cell(text, identity=None, show="None"):
        content = {"code": text, "silent": False, "user_expressions": {"shown": show}}
        message = kernel.session.msg("execute_request", content)
        message["metadata"] = {"cellId": identity} if identity else {}
        kernel.shell_channel.send(message)
        while (reply := kernel.get_shell_msg(timeout=60))["parent_header"] != message["header"]:
            if reply["parent_header"]["msg_id"] == message["header"]["msg_id"]:
                break
        assert reply["content"]["status"] == "ok", reply["content"]
        return ast.literal_eval(reply["content"]["user_expressions"]["shown"]["data"]["text/plain"])

    run_cell(START + "reset_program()")
    return run_cell


@pytest.mark.parametrize("known", [True, False], ids=["with ids", "without"])
def test_the_same_cells_again(notebook, known):
    cells = [CHOICE, "penalizeo([noto(p(0))], weight=-1)\nconstrainto([p(1)])"]
    for number in (0, 1, 1, 0, 1, 0):
        notebook(cells[number], f"cell{number}" * known)
    assert notebook("", show=f"{COUNT}, best_model().cost") == (4, (-1,))


def test_an_edited_cell(notebook):
    notebook(CHOICE, "first")
    notebook("def ban(k): constrainto([p(k)])\nban(2)", "other")
    shown = "sorted(run(0, x, p(x)))"
    assert notebook("constrainto([p(0)])", "edited", shown) == [1]
    assert notebook("ban(1)", "edited", shown) == [0]
    assert notebook("pass", "edited", shown) == [0, 1]
    assert notebook("q = defineo(lambda: ())\n" + CHOICE.replace("3", "4"), "first", shown) == [
        0,
        1,
        3,
    ]


def test_two_constraints_of_one_name_in_one_cell(notebook):
    notebook(CHOICE)
    for _ in range(2):
        cell = "constrainto([p(0)], name='no')\nconstrainto([p(1)], name='no')"
        assert notebook(cell, show="run(0, x, p(x))") == (2,)


def test_a_cell_run_one_statement_at_a_time():
    text, space = (
        f"{START}{CHOICE}\nconstrainto([p(0)], name='n')\nconstrainto([p(1)], name='n')",
        {},
    )
    for node in ast.parse(text).body:
        exec(compile(ast.Module([node], []), "<cell-2>", "exec"), space)
    assert answers(space["p"]) == [2]


def test_reloading_a_module(tmp_path, monkeypatch):
    def write(name, text):
        (tmp_path / f"{name}.py").write_text(START + text)
        importlib.invalidate_caches()
        loaded = sys.modules.get(name)
        return importlib.reload(loaded) if loaded else importlib.import_module(name)

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    try:
        p = write("choices", CHOICE + "\npenalizeo([p(2)], weight=-1)").p
        write("rules", "from choices import p\nconstrainto([p(0)])\nconstrainto([p(1)])")
        assert answers(p) == [2]
        write("rules", "from choices import p\nconstrainto([p(1)])")
        importlib.reload(sys.modules["choices"])
        assert (answers(p), best_model().cost) == ([0, 2], (-1,))
        write("rules", "")
        assert answers(p) == [0, 1, 2]
    finally:
        del sys.modules["choices"], sys.modules["rules"]


@pytest.mark.parametrize(
    "magic", ["%%time\n", "%time ", "%%capture\n", "%%prun -q\n", "%%capture\n%%time\n"]
)
def test_an_edited_cell_under_a_magic(notebook, magic):
    notebook(CHOICE, "first")
    for banned in (0, 1):
        notebook(f"{magic}_ = constrainto([p({banned})])", "edited")
    assert notebook("", show="sorted(run(0, x, p(x)))") == [0, 2]


@pytest.mark.parametrize("way", ["runpy", "exec", "reload"])
def test_a_file_that_is_loaded_into_a_second_program_stays_in_the_first(way, tmp_path, monkeypatch):
    path = tmp_path / "policy.py"
    path.write_text(START + "import builtins\nconstrainto([builtins.pick(0)], name='ban')")
    code, names = compile(path.read_text(), "<policy>", "exec"), {}
    monkeypatch.syspath_prepend(tmp_path)

    def tenant():
        with Program():
            monkeypatch.setattr("builtins.pick", pick := free_choice([0, 1]), raising=False)
            if way == "runpy":
                runpy.run_path(str(path))
            elif way == "exec":
                exec(code, names)
            elif "policy" in sys.modules:
                importlib.reload(sys.modules["policy"])
            else:
                importlib.import_module("policy")
        return pick

    try:
        assert [answers(pick) for pick in [tenant(), tenant(), tenant()]] == [[1]] * 3
    finally:
        sys.modules.pop("policy", None)


def test_an_edited_cell_that_now_defines_elsewhere_leaves_the_global_program(notebook):
    notebook(CHOICE, "first")
    notebook("constrainto([p(0)])", "edited")
    scratch = "with Program():\n    trial = defineo(lambda n: eq(n, 1))"
    assert notebook(scratch, "edited", "sorted(run(0, x, p(x)))") == [0, 1, 2]
