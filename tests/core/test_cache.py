"""The cache of results by the contents of arrays."""

import numpy as np

from retrofit.core.cache import cache_of_arrays


def test_a_result_is_reused_only_for_equal_arguments():
    calls = []

    @cache_of_arrays
    def scaled(values, factor):
        calls.append(factor)
        return (values * factor).tolist()

    assert scaled(np.array([1, 2]), 2) == scaled(np.array([1, 2]), 2) == [2, 4]
    assert scaled(np.array([1, 2]), 3) == [3, 6]
    assert scaled(np.array([1, 2]), 2) == [2, 4]
    assert scaled(np.array([1, 3]), 2) == [2, 6]
    assert scaled(np.array([1, 2, 3]), 2) == [2, 4, 6]
    assert calls == [2, 3, 2, 2]
