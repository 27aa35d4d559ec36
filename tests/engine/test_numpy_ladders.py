"""Which of numpy's integers are compared on ladders."""

from itertools import product
from unittest.mock import patch

import numpy
import pytest

from kanren_stable import assigno, constrainto, domaino, stable_models
from kanren_stable.encode.shapes import comparisons


@pytest.mark.parametrize(("kind", "is_fast"), [("int64", True), ("uint16", True), ("int8", False)])
@pytest.mark.filterwarnings("ignore:overflow")
def test_numpy_integers_get_ladders_unless_they_could_wrap_round(kind, is_fast):
    times = numpy.arange(100, 128, 4).astype(kind)
    start = assigno(lambda job, t: ([domaino(job, "ab")], [domaino(t, times)]))
    constrainto(lambda s, t: ([start("a", s), start("b", t)], [t < s + 10]))
    with patch.object(comparisons, "_post", wraps=comparisons._post) as posted:
        found = len(list(stable_models()))
    assert found == sum(not t < s + 10 for s, t in product(times, times))
    assert posted.called == is_fast
