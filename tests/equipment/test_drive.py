import pytest
from fluids.pump import VFD_efficiency

from retrofit.equipment.drive import typical_drive

LOADS = (0.016, 0.125, 0.25, 0.42, 0.5, 0.75, 1.0)  # every column of the published table


@pytest.mark.parametrize("kw", [0.5, 2.2, 7.5, 18.5, 45, 110, 250, 900])
def test_a_typical_drive_of_any_size_is_the_one_in_fluids(kw):
    assert typical_drive(kw) == tuple((load, VFD_efficiency(1000 * kw, load)) for load in LOADS)
