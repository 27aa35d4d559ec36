"""Signals, and a kanren that is not as we assume."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import kanren
import pytest


def test_an_exception_from_a_signal_handler_arrives_as_itself(search):
    command = [sys.executable, "-m", "tests.interrupts", search, "12"]
    subprocess.run(command, check=True, cwd=Path(__file__).parents[2], timeout=120)


@pytest.mark.one_search
@pytest.mark.parametrize("name", ["S", "goals", "u"])
def test_a_changed_kanren_is_refused_at_import(name, tmp_path):
    shutil.copytree(Path(kanren.__file__).parent, tmp_path / "kanren")
    core = tmp_path / "kanren" / "core.py"
    core.write_text(re.sub(rf"\b{name}\b", "renamed", core.read_text()))
    script = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); import kanren_stable"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "ImportError: kanren_stable cannot work with this kanren" in result.stderr


def test_a_process_ends_well_with_a_half_read_stream_of_models(search):
    script = (
        "from kanren_stable import *\n"
        "p = choiceo(lambda x: domaino(x, range(900)))\n"
        "constrainto(lambda x: ([p(x), p(x + 1)], []))\n"
        "models = stable_models(); next(models); next(models)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
