import pytest
from fluids.pump import VFD_efficiency

from retrofit.equipment.drive import typical_drive


@pytest.mark.parametrize("kw", [0.5, 2.2, 7.5, 18.5, 45, 110, 250, 900])
def test_a_typical_drive_of_any_size_is_the_one_in_fluids(kw):
    table = typical_drive(kw)
    assert table == tuple((load, VFD_efficiency(1000 * kw, load)) for load, _ in table)
