import mne
import numpy as np
import pytest

from neurofold.electrodes.montage import Montage
from neurofold.electrodes.positions import flattened, position


def test_flat_positions():
    points = np.array([position(name) for name in ("Cz", "EEG T3-REF", "A2", "Fz-Cz", "EEG c2h-Ref")])
    np.testing.assert_allclose(flattened(points), [[0, 0], [-0.8, 0], [1, 0], [0, 0.2], [0.1, 0]], atol=1e-4)
    assert position("LA1") is None and position("C8") is None


def test_the_anterior_temporal_electrodes_lie_before_the_ears():
    right, front, up = position("T1")
    assert right < -0.9 and 0.2 < front < 0.4 and up < 0.2


def test_biosemis_pins_lie_where_its_chart_has_them():
    pins = tuple(f"{bank}{number}" for bank in "AB" for number in range(1, 33))
    places = {one.name: one.position for one in Montage.of(pins, ("pin",) * 64).electrodes}
    for pin, name in {"A1": "Fp1", "A13": "C3", "B16": "Cz", "B32": "O2"}.items():
        assert places[pin] @ position(name) > 0.93


@pytest.mark.parametrize(("count", "kind"), [(128, "contact"), (90, "other")])
def test_contacts_and_parts_of_a_cap_are_not_placed(count, kind):
    names = tuple(mne.channels.make_standard_montage("GSN-HydroCel-128").ch_names[:count])
    assert not any(one.position for one in Montage.of(names, (kind,) * count).electrodes)
