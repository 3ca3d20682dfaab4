"""Loggers' folders with no site file, or with one that only corrects them."""

import logging
import shutil
import struct

import numpy as np
import pytest

from rhophi import RhophiError, open_survey, process_file, read_readings
from rhophi.cli.main import app
from rhophi.formats.observations import read_observations
from tests.support import musanda
from tests.support.cards import (
    COILS,
    LENGTH,
    START_S,
    USUAL_DEG,
    assert_earth,
    fields,
    write_ats,
    write_atss,
    write_lemi,
    write_metronix_coil,
    write_phoenix,
    write_z3d,
)
from tests.support.command import results
from tests.support.outside import shared_data
from tests.support.soundings import misfit


@pytest.fixture(autouse=True)
def _with_notes(caplog):
    caplog.set_level(logging.INFO, "rhophi")


@pytest.fixture
def survey(tmp_path):
    """Deep enough that no other test's files lie beside it."""
    folder = tmp_path / "a" / "b" / "c" / "line"
    for serial in (*COILS.values(), 14):
        write_metronix_coil(folder / "cal", serial)
    return folder


def command(*arguments):
    app(list(map(str, arguments)), standalone_mode=False)


def turned(deg):
    return {name: (usual + deg) % 360 for name, usual in USUAL_DEG.items()}


def flags_of(rows, element):
    return [set(row["flags"].split()) for row in rows if row["element"] == element]


@pytest.mark.parametrize("deg", [0, 30, 270])
def test_metronix_azimuths_and_coils_come_from_the_headers(survey, deg):
    write_metronix_coil(survey / "cal", COILS["hx"], "MFS07e", factor=3)
    assert_earth(process_file(write_ats(survey / "ts" / "S1" / "meas_1", 16, turned(deg))))


def test_rates_choppers_and_a_changed_coil_give_one_curve(survey):
    write_ats(survey / "S1" / "meas_1", 16)
    write_ats(survey / "S1" / "meas_2", 512, start_s=START_S + 300, chopper=False)
    write_ats(survey / "S1" / "meas_3", 16, coils=COILS | {"hy": 14}, start_s=START_S + 600)
    rows = process_file(survey)
    assert_earth(rows, least=18)
    assert len({(row["frequency_hz"], row["element"]) for row in rows}) == len(rows)


def test_zonge_gains_and_its_file_of_many_coils(tmp_path):
    assert_earth(process_file(write_z3d(tmp_path, {"ex": 4, "hx": 2})))


def test_lemi_is_cautioned_until_its_dipoles_are_confirmed(tmp_path):
    assert all("suspect_calibration" in each for each in flags_of(process_file(write_lemi(tmp_path)), "zxy"))
    assert_earth(process_file({"channels": {"ex": {"scale": 1}, "ey": {"scale": 1}}}, tmp_path))


def test_empowers_layout_counts(tmp_path):
    layout = {"E_Azimuth": 20, "H1_Azimuth": 40, "Declination": -8}
    true_deg = {"ex": 12, "ey": 102, "hx": 32, "hy": 122}
    card = write_phoenix(tmp_path, true_deg, layout=layout, changes={"E2": {"polInv": True}}, reverse=["ey"])
    assert_earth(process_file(card / "recdata" / "10128_2023"))


def test_unequal_filters_without_the_receivers_file_are_flagged(tmp_path, caplog):
    rows = process_file(write_phoenix(tmp_path, changes={"E1": {"lp": 1000}}))
    assert all(("outside_calibration" in row["flags"]) == (row["frequency_hz"] > 10) for row in rows)
    assert "lacks the calibration of receiver 10128" in caplog.text


def test_a_missing_coil_is_named_and_flagged_until_it_is_found(survey, tmp_path, caplog):
    (tmp_path / "office").mkdir()
    shutil.move(survey / "cal" / "MFS06e0012.TXT", tmp_path / "office")
    folder = write_ats(survey / "S1")
    assert all("uncalibrated" in each for each in flags_of(process_file(folder), "zxy"))
    assert "hy is flagged uncalibrated, since it lacks the calibration of MFS06e no. 12" in caplog.text
    assert_earth(process_file(folder, calibrations=tmp_path / "office"))


def test_coils_without_azimuths_beside_turned_dipoles_are_cautioned(survey):
    rows = process_file(write_ats(survey / "S1", 16, turned(30) | {"hx": 0, "hy": 0}))
    assert all("suspect_calibration" in each for each in flags_of(rows, "zxy"))


def test_many_sites_give_an_edi_each_and_a_damaged_file_costs_only_itself(survey, tmp_path, caplog):
    write_ats(survey / "north" / "meas_1", latitude_deg=51)
    write_ats(survey / "south" / "meas_1", latitude_deg=49, start_s=START_S + 9000)
    (survey / "south" / "meas_1" / "084_THz_16H.ats").write_bytes(b"\0" * 2000)
    command("process", survey, "--out", tmp_path / "line.edi")
    for name, latitude_deg in (("north", 51), ("south", 49)):
        rows = read_readings(tmp_path / f"line-{name}.edi")
        assert (rows[0]["latitude_deg"], rows[0]["elevation_m"]) == (latitude_deg, 123)
        assert_earth(rows)
    assert "084_THz_16H.ats is not a whole" in caplog.text
    with pytest.raises(RhophiError, match=r"line-north\.edi exists"):
        command("process", survey, "--out", tmp_path / "line.edi")


def test_lemi_sites_that_ran_at_once_stay_apart(tmp_path):
    write_lemi(tmp_path / "A"), write_lemi(tmp_path / "B", 9.0)
    assert {row["station"] for row in process_file(tmp_path)} == {"A", "B"}


@pytest.mark.parametrize("logger", ["metronix", "phoenix"])
def test_a_site_file_overrides_one_key_and_that_is_said(survey, logger, caplog):
    folder, length_m = (
        (write_ats(survey / "S1"), 60) if logger == "metronix" else (write_phoenix(survey / "P"), 80)
    )
    rows = process_file({"channels": {"EX": {"dipole_m": str(2 * length_m)}}}, folder)
    assert_earth([row | {"rho_a": 4 * row["rho_a"]} if row["element"] == "zxy" else row for row in rows])
    assert f"dipole_m = {2 * length_m}, though the header says {length_m}" in caplog.text


def test_a_preset_is_still_refused(survey, tmp_path):
    command("init", "mt", "--out", tmp_path / "mt.toml")
    with pytest.raises(RhophiError, match=r"contradicts|is in mV"):
        process_file(tmp_path / "mt.toml", write_ats(survey / "S1"))


@pytest.mark.parametrize("logger", ["metronix", "phoenix"])
def test_init_writes_a_site_file_that_gives_the_same(survey, tmp_path, logger, caplog):
    if logger == "metronix":
        write_ats(survey / "S1" / "meas_1", 16, turned(30))
        write_ats(survey / "S1" / "meas_2", 512, turned(30), start_s=START_S + 300, chopper=False)
    else:
        write_phoenix(survey)
    command("init", "--from", survey, "--out", tmp_path / "own" / "site.toml")
    assert process_file(tmp_path / "own" / "site.toml", survey) == process_file(survey)
    assert "site file gives" not in caplog.text
    assert "Upgrading" not in caplog.text


@pytest.mark.parametrize(
    ("changes", "reverse", "words"),
    [
        ({}, [], "turned by 180 degrees"),
        ({"ey": {"invert": True}}, ["ey"], "turned by 180 degrees"),
        ({name: {"invert": True} for name in COILS}, [], "stay as they were"),
        ({name: {"scale": -1000} for name in COILS}, [], "stay as they were"),
        ({name: {"dipole_m": -80} for name in ("ex", "ey")}, [], "stay as they were"),
        ({"hx": {"azimuth_deg": 180}, "hy": {"azimuth_deg": 270}}, [], "the tipper changes its sign"),
    ],
)
def test_earlier_phoenix_site_files_give_the_right_sign_and_are_told_once(
    tmp_path, caplog, changes, reverse, words
):
    card = write_phoenix(tmp_path, reverse=reverse)
    channels = {name: {"dipole_m": 80} for name in ("ex", "ey")} | {
        name: {"scale": 1000, "response": str(card / "calibration" / f"{serial}_64F0A5EE.scal.json")}
        for name, serial in COILS.items()
    }
    site = {
        "natural": {},
        "channels": {name: keys | changes.get(name, {}) for name, keys in channels.items()},
    }
    assert_earth(process_file(site, card))
    assert caplog.text.count(words) == caplog.text.count("Upgrading") == 1


def test_coils_that_were_all_laid_backwards_can_be_said_so(tmp_path):
    card = write_phoenix(tmp_path, reverse=COILS)
    assert_earth(process_file({"channels": {name: {"invert": True} for name in COILS}}, card))


def test_declination_turns_a_compass_layout_and_the_edi_says_so(survey, tmp_path):
    folder = write_ats(survey / "S1", 16, turned(10), samples=fields(16, turned(35), COILS))
    assert_earth(process_file(folder, declination_deg=25, out=tmp_path / "s.edi"))
    assert "true north. The layout was turned by a declination of 25" in (tmp_path / "s.edi").read_text()


def test_another_loggers_folder_removes_the_bias_of_noise_in_h(survey, tmp_path, caplog):
    for name, logger in (("S1", 1), ("base", 2)):
        write_ats(survey / name / "meas_1", logger=logger, h_noise=0.4, seed=logger, length=4 * LENGTH)
    write_ats(survey / "S1" / "meas_2", 512, logger=1, start_s=START_S + 2000)
    write_ats(survey / "base" / "meas_2", 1, logger=2, start_s=START_S - 9000)
    rows = process_file(survey / "S1", remote=survey / "base", out=tmp_path / "s.edi")
    alone = [
        row
        for row in rows
        if (row["method"], row["element"]) == ("fourier", "zxy") and row["frequency_hz"] < 2
    ]
    assert np.median([row["rho_a"] for row in alone if row["rho_a"]]) < 82
    written = read_readings(tmp_path / "s.edi")
    assert_earth([row for row in written if row["frequency_hz"] < 2], rel=0.08)
    assert_earth([row for row in written if row["frequency_hz"] > 10])
    assert "512 Hz recording ADU 1 has no remote recording" in caplog.text
    with pytest.raises(RhophiError, match="is the remote site itself"):
        process_file(survey / "base", remote=survey / "base")


def test_bursts_too_short_to_match_are_paired_by_their_gps_times(survey):
    for name, logger in (("S1", 1), ("base", 2)):
        samples = fields(512, coils=COILS, h_noise=0.4, seed=logger, length=12 * 960)
        for burst in range(12):
            part = {channel: values.reshape(12, -1)[burst] for channel, values in samples.items()}
            write_ats(
                survey / name / f"meas_{burst}",
                512,
                logger=logger,
                start_s=START_S + 60 * burst,
                samples=part,
            )
    rows = process_file(survey / "S1", remote=survey / "base")
    assert_earth([row for row in rows if row["method"] == "fourier-rr"], rel=0.08, least=4)


def _bits(first, last):
    return np.packbits((np.arange(LENGTH) >= first) & (np.arange(LENGTH) < last), bitorder="little").tobytes()


@pytest.mark.parametrize(
    "mask", [_bits(3, 2501), struct.pack("<4Q", 3, 900, 900, 2501), struct.pack("<2I", 3, 2501)]
)
def test_masked_samples_are_left_out(tmp_path, mask):
    samples = fields(16, coils=COILS)
    samples["ex"][3:2501] *= 3
    write_atss(tmp_path, samples)
    (tmp_path / "084_ADU-08e_C00_TEx_16Hz.atmm").write_bytes(mask)
    assert_earth(process_file(tmp_path), least=4)


def test_a_mask_of_another_recording_is_refused(tmp_path):
    (write_atss(tmp_path) / "084_ADU-08e_C00_TEx_16Hz.atmm").write_bytes(b"\xff" * 100)
    with pytest.raises(RhophiError, match="does not fit"):
        process_file(*tmp_path.iterdir())


def test_a_replayed_card_keeps_its_calibration_sign_and_position(tmp_path):
    card, out = write_phoenix(tmp_path / "card"), tmp_path / "survey"
    options = ["--speed", "max", "--headless", "--publish", "tcp://127.0.0.1:*", "--web", "off"]
    assert_earth(results("replay", card, "--out", out, *options))
    shutil.rmtree(card)
    assert open_survey(out).rows()[0]["latitude_deg"] == -33.5
    assert_earth(process_file(out))


@pytest.mark.parametrize(("folder", "channels"), [("metronix", {"ex", "hx"}), ("zonge_zen", {"ex"})])
def test_real_samples_open_as_far_as_their_channels_go(folder, channels):
    path = shared_data(f"mt/formats/{folder}")
    assert {row["channel"] for row in process_file(path, table="spectra")} == channels
    with pytest.raises(RhophiError, match="an impedance needs ex and hy"):
        process_file(path)


def test_the_real_lemi_sample_is_placed(tmp_path):
    process_file(shared_data("mt/formats/lemi424"), out=tmp_path)
    assert open_survey(tmp_path).rows()[0]["longitude_deg"] == pytest.approx(-107.21407)


def test_a_real_phoenix_card_gives_its_owners_curve_with_nothing_typed(tmp_path):
    command("process", musanda.card(), "--out", tmp_path / "m.edi")
    written = [each for each in read_observations(tmp_path / "m.edi") if each.rho_a or each.tipper]
    curve = [each for each in written if each.element == "zyx" and 0.4 < each.frequency_hz < 1000]
    owners = musanda.empower("zyx", [each.frequency_hz for each in curve])
    figures = misfit([each.impedance_ohm for each in curve], owners)
    print(f"figure: {len(curve)} of 30 bands; rms per cent and degrees: {figures}")
    assert len(curve) >= 26
    np.testing.assert_array_less(figures, (8, 3.5))
    assert not [each for each in written if not each.is_tipper and 0.05 < each.frequency_hz < 0.36]
    assert max(abs(each.tipper) for each in written if each.element == "tx") < 0.06
    peer = pytest.importorskip("mt_metadata.transfer_functions").TF(tmp_path / "m.edi")
    peer.read()
    assert (peer.latitude, peer.longitude) == pytest.approx((7.611002, -73.609913))
    assert 20 < np.median(np.angle(peer.impedance.data[:, 0, 1], deg=True)) < 70
