"""A kanren that is not as the package assumes is refused at import."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import kanren
import pytest


def import_error_beside(folder):
    """What importing the package prints, when `folder` has the first kanren on the path."""
    script = f"import sys; sys.path.insert(0, {str(folder)!r}); import kanren_stable"
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr


@pytest.mark.one_search
@pytest.mark.parametrize("name", ["S", "goals", "u"])
def test_a_changed_kanren_is_refused_at_import(name, tmp_path):
    shutil.copytree(Path(kanren.__file__).parent, tmp_path / "kanren")
    core = tmp_path / "kanren" / "core.py"
    core.write_text(re.sub(rf"\b{name}\b", "renamed", core.read_text()))
    assert "ImportError: kanren_stable cannot work with this kanren" in import_error_beside(
        tmp_path
    )


@pytest.mark.one_search
def test_the_old_kanren_distribution(tmp_path):
    (tmp_path / "kanren").mkdir()
    (tmp_path / "kanren" / "__init__.py").write_text("Relation = None")
    (tmp_path / "kanren" / "core.py").touch()
    assert "ImportError: kanren_stable needs the distributions miniKanren" in import_error_beside(
        tmp_path
    )
