"""Editing a site file through its form."""

import itertools
import tomllib

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.stream import Block, StreamInfo
from rhophi.drivers.soundcard.choice import SoundCard
from rhophi.formats.site_file import load_site
from rhophi.survey.preparation.levels import Levels
from rhophi.survey.preparation.site_form.converters import (
    SERIAL_DEVICES,
    Converter,
    card_converters,
    simulated_converters,
    with_converter,
)
from rhophi.survey.preparation.site_form.edited_site import EditedSite
from rhophi.survey.preparation.site_form.fields import with_typed
from rhophi.survey.preparation.site_form.methods import METHODS, method_of
from rhophi.survey.preparation.site_form.rehearsal import scene_of, with_simulated_rig

OWN = """\
# Kiruna rig, checked by Åsa
[Source]   # the blue box
Device = "UMC #2"  # label on the lid
sample_rate_hz = 96_000

# dipoles measured again in May
[channels.ex]
input = 1
DIPOLE_M = 10.0 # tape 2
# gain = 50  # old amplifier

[channels.hy]  # coil 117
input = 2
mv_per_nt = 48.5
gain = 20

# NAA is off on Mondays
[[carriers]]
call_sign = "NAA" # strongest

[[carriers]]
call_sign = "GBZ" # backup
detector = "pll"

# never unplug
[gps]
port = "COM3"
"""
COMMENTS = ("Åsa", "blue box", "on the lid", "in May", "tape 2", "old amplifier", "coil 117", "on Mondays")
COMMENTS += ("strongest", "backup", "# never unplug\n[gps]")
CARD = Converter("soundcard", "UMC404HD", "")


@pytest.fixture
def site(tmp_path):
    return EditedSite(tmp_path / "site.toml")


def type_in(site, typed):
    site.change(lambda keys: with_typed(keys, typed, site.file_names()))


def choose(site, converter, serial_device=None):
    site.change(lambda keys: with_converter(keys, site.folder, converter, serial_device))


def fill_in(site):
    keys, tables = with_simulated_rig(site.keys(), scene_of(site.keys(), site.folder))
    site.add_files(tables)
    site.change(lambda _: keys)


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("cp1252", "\r\n"), ("utf-16", "\r\n")])
def test_an_edit_touches_only_its_own_lines(site, encoding, newline):
    site.path.write_text(OWN, encoding, newline=newline)
    type_in(site, {"channels.ex.dipole_m": " 8,5 ", "channels.ex.gain": "100", "station.name": 'A "1" #2'})
    text, loaded = site.path.read_text(encoding), load_site(site.path).site
    assert [line for line in OWN.splitlines() if line not in text.splitlines()] == [
        "DIPOLE_M = 10.0 # tape 2"
    ]
    assert "DIPOLE_M = 8.5             # tape 2\n# gain = 50  # old amplifier\ngain = 100 " in text
    assert (loaded.channels["ex"].gain, loaded.station.name) == (100, 'A "1" #2')
    assert newline in site.path.read_bytes().decode(encoding)


@pytest.mark.parametrize("method", METHODS)
def test_another_method_loses_no_comment_and_no_value(site, method):
    site.path.write_text(OWN, "utf-8")
    site.choose_method(method)
    assert method_of(site.keys()) == method
    assert site.keys()["gps"] == {"port": "COM3"}
    for words in (*COMMENTS, "DIPOLE_M = 10.0", "mv_per_nt = 48.5", 'detector = "pll"'):
        assert words in site.text()


@pytest.mark.parametrize(
    "text",
    [
        "channels.ex = { input = 1 } # mine\nchannels.hy = { input = 2 }\n",
        '[channels] # mine\nex.input = "1"\nhy.input = 2.0\n',
        "channels = { ex = { input = 1 }, hy = { input = 2 } } # mine",
        "[channels.ex]\ninput = 1\n[station]\nname = “A” # mine\n[channels.hy]\ninput = 2",
        '[channels.ex]\nassumes = """a\n\n[station]\n"""\ninput = 1 # mine\n[channels."hy"]\ninput = 2',
    ],
)
def test_any_way_of_writing_tables_can_be_edited(site, text):
    site.path.write_text(text, "utf-8")
    type_in(site, {"channels.ex.dipole_m": "5", "rig.vertical_coil": "yes", "station.step": "−20"})
    loaded = load_site(site.path).site
    assert (loaded.channels["ex"].dipole_m, loaded.channels["hz"].input, loaded.station.step) == (5, 3, -20)
    assert "# mine" in site.text()


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"channels.ex.gain": "1,000"}, "two ways"),
        ({"channels.ex.dipole_m": "10 m"}, "without its unit"),
        ({"channels.ex.dipole_m": "nan"}, "one number"),
        ({"channels.ex.dipole_m": "0"}, "^ex: scale and “Length, m” cannot be 0"),
        ({"channels.hy.gain": "-2"}, "^“Amplifier gain” of hy should be greater than 0"),
        ({"channels.ex.input": "2"}, "both use input 2"),
        ({"channels.hy.response": "../coil.csv"}, "beside the site file"),
        ({"source.path": "other.wav"}, "no field"),
    ],
)
def test_a_refused_edit_leaves_the_file(site, typed, words):
    site.path.write_text(OWN, "utf-8")
    with pytest.raises(RhophiError, match=words):
        type_in(site, typed)
    assert site.text() == OWN


def test_a_fresh_file_is_the_last_preset_whatever_was_tried_before(site, tmp_path):
    for first, second in itertools.pairwise([*METHODS, "radiohm"]):
        site.choose_method(first)
        site.choose_method(second)
        direct = EditedSite(tmp_path / f"{second}.toml")
        direct.choose_method(second)
        assert site.keys() == direct.keys()
        assert site.text().splitlines()[0] == direct.text().splitlines()[0]


@pytest.mark.parametrize("method", METHODS)
def test_each_method_can_be_rehearsed_and_the_simulated_values_do_not_reach_a_real_card(site, method):
    site.choose_method(method)
    choose(site, simulated_converters(site.keys())[0])
    fill_in(site)
    scene = scene_of(site.keys(), site.folder)
    for name, channel in load_site(site.path).site.channels.items():
        assert abs(channel.field_per_raw) == pytest.approx(scene.channels[name].scale, rel=1e-5)
    choose(site, CARD)
    loaded = load_site(site.path).site
    assert not any(each.is_calibrated for each in loaded.channels.values())
    assert loaded.controlled_source is None


def test_a_schedule_is_typed_as_one_line(site):
    site.choose_method("csamt")
    with pytest.raises(RhophiError, match="put spaces"):
        type_in(site, {"carriers.schedule": "16,32"})
    type_in(site, {"carriers.schedule": "0,5 64, 16"})
    schedule = [(each.frequency_hz, each.modulation) for each in load_site(site.path).site.carriers]
    assert schedule == [(0.5, "square"), (64, "square"), (16, "square")]
    assert '    { frequency_hz = 0.5, modulation = "square" },\n' in site.text()


def test_a_file_that_is_only_begun_gets_the_rest(site):
    site.path.write_text('# mine\n[source]\ndevice = "Zoom"\n')
    site.choose_method("csamt")
    loaded = load_site(site.path).site
    assert (loaded.source.device, len(loaded.channels), len(loaded.carriers)) == ("Zoom", 4, 10)
    assert site.text().startswith("# mine\n")


def test_a_real_rig_is_not_rehearsed_over(site):
    site.path.write_text(OWN, "utf-8")
    with pytest.raises(RhophiError, match="rehearse in another"):
        choose(site, simulated_converters(site.keys())[0])


@pytest.mark.parametrize("device", SERIAL_DEVICES)
def test_each_serial_device_gets_a_source_that_its_driver_takes(site, device):
    from rhophi.drivers.serial.registry import site_profile

    site.choose_method("amt")
    choose(site, Converter("serial", "usb:1234:5678", ""), device)
    assert site_profile(load_site(site.path).site).input_count >= 4
    assert tomllib.loads(site.text())["source"]["device"] == "usb:1234:5678"


def test_cards_are_offered_by_names_that_last_and_by_their_best_way():
    def offered(*cards):
        listed = [SoundCard(n, name, api, 2, 2, 48000) for n, (name, api) in enumerate(cards)]
        return [(each.name, each.host_api) for each in card_converters(listed)]

    assert offered(("UMC: USB Audio (hw:1,0)", "ALSA")) == [("UMC: USB Audio", None)]
    twins = [(f"UMC: USB Audio (hw:{n},0)", "ALSA") for n in (1, 2)]
    assert offered(*twins) == [(name, None) for name, _ in twins]
    windows = [("Line (UMC)", "MME"), ("Line (UMC)", "Windows WASAPI"), ("UMC Driver", "ASIO")]
    assert offered(*windows) == [("Line (UMC)", None), ("UMC Driver", "ASIO")]


def test_levels_follow_the_last_second_and_show_a_single_spike():
    levels, samples = Levels(StreamInfo("a card", 48000, 3, 0, 1.0)), np.zeros((3, 96000))
    samples[0, [100, -5]], samples[2] = (0.9, -0.2), np.nan
    for start in range(0, 96000, 1000):
        levels.feed(Block(start, samples[:, start : start + 1000]))
    spiked, silent, missing = levels.meters()
    assert [each["peak"] for each in (spiked, silent, missing)] == [0.2, 0, 0]
    assert spiked["lows"] == [100] * 159 + [0]
