"""A program from another release of the package is refused."""

import pickle
from unittest.mock import patch

import cloudpickle
import pytest

from kanren_stable import StableKanrenError, choiceo, domaino


def test_another_version_says_so():
    sent = cloudpickle.dumps(choiceo(lambda x: domaino(x, [1])))
    with (
        patch("kanren_stable.stored.release", lambda: "9.9"),
        pytest.raises(StableKanrenError, match=r"this process has 9\.9"),
    ):
        pickle.loads(sent)
