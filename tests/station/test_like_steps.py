"""Work that is shared between a log's like steps gives what each step would alone."""

import numpy as np
import pytest

from retrofit.station.duty import LikeSteps, once_for_like_steps

FLOW = np.tile([3.0, 0.0, 2.0, 3.0], 5)


@pytest.mark.parametrize(
    ("head", "steps"), [(np.where(FLOW > 0, 9 - FLOW, np.nan), 3), (np.arange(20.0), 20)]
)
def test_steps_share_work_only_if_every_series_is_alike(head, steps):
    sizes = []

    def function(flow, head):
        sizes.append(len(flow))
        return flow * head, flow + head

    found = once_for_like_steps(LikeSteps.of(FLOW), function, FLOW, head)
    np.testing.assert_array_equal(found, [FLOW * head, FLOW + head])
    assert sizes == [steps]
