import pytest

from rhophi.core.errors import RhophiError
from rhophi.drivers.soundcard.choice import SoundCard, choose_device

NAMES = [
    ("IN 1-2 (BEHRINGER UMC 404HD 192", "MME"),
    ("IN 1-2 (BEHRINGER UMC 404HD 192k)", "Windows DirectSound"),
    ("IN 1-2 (BEHRINGER UMC 404HD 192k)", "Windows WASAPI"),
    ("IN 1-2 (UMC404HD 192k)", "Windows WDM-KS"),
    ("UMC ASIO Driver", "ASIO"),
    ("Mic", "MME"),
    ("Mic array", "MME"),
    ("Mic array", "Windows WASAPI"),
    ("Line 1", "Windows WASAPI"),
    ("Line1", "Windows WASAPI"),
]
DEVICES = [SoundCard(index, name, api, 4, 0, 48000) for index, (name, api) in enumerate(NAMES)]


@pytest.mark.parametrize(
    ("name", "host_api", "index"),
    [
        ("UMC404HD", None, 2),
        ("umc 404 hd", None, 2),
        ("UMC\N{NO-BREAK SPACE}404HD", "wasapi", 2),
        (NAMES[0][0], None, 2),
        ("UMC404HD", "mme", 0),
        ("UMC404HD", "direct sound", 1),
        ("UMC404HD", "WDM", 3),
        ("UMC", "asio", 4),
        ("mic", None, 5),
        ("array", None, 7),
        ("Line 1", None, 8),
        ("Line1", None, 9),
    ],
)
def test_a_name_picks_one_device(name, host_api, index):
    assert choose_device(DEVICES, name, host_api).index == index


@pytest.mark.parametrize(
    ("name", "host_api", "cure"),
    [
        ("Line", None, "give more of the name"),
        ("Mi", None, "set host_api"),
        ("Scarlett", None, "plug it in"),
        ("Mic", "ASIO", 'under the host API "ASIO"'),
        (None, None, "set device"),
        (" ", None, "set device"),
    ],
)
def test_there_is_no_guess_and_no_default(name, host_api, cure):
    with pytest.raises(RhophiError, match=cure):
        choose_device(DEVICES, name, host_api)
