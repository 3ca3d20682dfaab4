import pytest

from rhophi.core.errors import RhophiError
from rhophi.drivers.soundcard.choice import SoundCard, choose_device

NAMES = [
    ("IN 1-4 (UMC404HD)", "MME"),
    ("IN 1-4 (UMC404HD)", "Windows WASAPI"),
    ("Mic", "MME"),
    ("Mic array", "MME"),
]
DEVICES = [SoundCard(index, name, api, 4, 0, 48000) for index, (name, api) in enumerate(NAMES)]


@pytest.mark.parametrize(
    ("name", "host_api", "index"), [("umc404", "wasapi", 1), ("mic", None, 2), ("array", None, 3)]
)
def test_a_name_picks_one_device(name, host_api, index):
    assert choose_device(DEVICES, name, host_api).index == index


@pytest.mark.parametrize(
    ("name", "cure"), [("UMC", "set host_api"), ("Scarlett", "plug it in"), (None, "set device")]
)
def test_there_is_no_guess_and_no_default(name, cure):
    with pytest.raises(RhophiError, match=cure):
        choose_device(DEVICES, name, None)
