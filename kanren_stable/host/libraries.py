"""Finds out whether an optional library is installed, without importing it."""

import importlib.util
import os
import sys


def has_package(name: str, part: str) -> bool:
    """Whether there is a package with this module or subpackage in it.

    A folder or a script that only has the library's name is not the library.
    """
    if sys.modules.get(name) is not None and f"{name}.{part}" in sys.modules:
        return True
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return False
    if spec is None or not spec.origin:
        return False
    paths = [os.path.join(folder, part) for folder in spec.submodule_search_locations or ()]
    return any(os.path.isdir(path) or os.path.exists(f"{path}.py") for path in paths)
