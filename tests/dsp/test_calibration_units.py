import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.site import Setup, Site
from rhophi.core.stream import StreamInfo
from rhophi.dsp.calibration.chain import Calibration


def calibrate(units, ex, hy):
    site = Site(channels={"ex": {"input": 1} | ex, "hy": {"input": 2} | hy})
    return Calibration(Setup(site), StreamInfo("the file", 1.0, 2, 0, input_units=units))


@pytest.mark.parametrize(
    ("units", "ex", "hy", "cure"),
    [
        (("mV/km", "mV"), {"dipole_m": 60}, {}, "leave the physical chain out"),
        (("mV/km", "mV"), {}, {"mv_per_nt": 800}, "volts_full_scale = 0.001"),
        (("V", "V"), {"dipole_m": 60}, {"response": "coil.csv"}, "add scale"),
    ],
)
def test_keys_that_do_not_suit_the_recording_s_units_are_refused(units, ex, hy, cure):
    with pytest.raises(RhophiError, match=cure):
        calibrate(units, ex, hy)
