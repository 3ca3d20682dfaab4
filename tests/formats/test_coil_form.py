"""A coil below its table: against the maker's formula, and against rows held back from real tables."""

import numpy as np
import pytest

import rhophi
from rhophi.core.response import Response
from rhophi.core.site.channels import Channel
from rhophi.formats.response import parse_response, read_response_text
from rhophi.formats.response.coil_form import extend_coil
from tests.support.outside import shared_data


def mfs06_mv_per_nt(frequency_hz, chopper, amplifier_hz=0.72):
    """Metronix's theoretical transfer function."""
    p1, p2, p3, p4 = (1j * frequency_hz / corner_hz for corner_hz in (4, 8192, amplifier_hz, 28300))
    return 800 * p1 / (1 + p1) / (1 + p2) / (1 + p4) * (1 if chopper else p3 / (1 + p3))


def metronix_table(chopper, first_hz=0.1, scatter=0.0, heading=True):
    frequency_hz = np.geomspace(first_hz, 1e4, round(10 * np.log10(1e4 / first_hz)) + 1)
    errors = scatter * np.random.default_rng(1).standard_normal((len(frequency_hz), 2)) @ [1, 1j]
    listed = mfs06_mv_per_nt(frequency_hz, chopper) / 1000 / frequency_hz * (1 + errors)
    rows = zip(frequency_hz, np.abs(listed), np.angle(listed, deg=True), strict=True)
    title = f"Chopper {'On' if chopper else 'Off'}\n" * heading
    return title + "".join("{:+.4E}  {:+.4E}  {:+.4E}\n".format(*row) for row in rows)


def plain_table(frequency_hz, values):
    rows = (f"{hz},{value.real},{value.imag}\n" for hz, value in zip(frequency_hz, values, strict=True))
    return "frequency_hz,re,im\n" + "".join(rows)


def parse(text, name="hx", **keys):
    return parse_response(text, name, Channel(response="coil.txt", **keys))


@pytest.mark.parametrize(("chopper", "first_hz", "scatter"), [(True, 0.1, 0.002), (False, 1, 0)])
def test_an_mfs06_gives_unflagged_bands_to_1000_s(tmp_path, chopper, first_hz, scatter):
    rate_hz, count = 0.125, 1 << 16
    frequency_hz = np.fft.rfftfreq(count, 1 / rate_hz)
    hx, hy = np.fft.rfft(np.random.default_rng(6).standard_normal((2, count))) / (frequency_hz + 1e-4)
    z, coil = np.sqrt(5j * frequency_hz * 100), mfs06_mv_per_nt(frequency_hz, chopper)
    spectra = {"ex": z * hy, "ey": -z * hx, "hx": coil * hx, "hy": coil * hy}
    (tmp_path / "MFS06.TXT").write_text(metronix_table(True, 0.1, scatter) + metronix_table(False, first_hz))
    keys = {"response": str(tmp_path / "MFS06.TXT"), "chopper": chopper}
    site = {"channels": {"ex": {}, "ey": {}, "hx": keys, "hy": keys}, "natural": {"min_hz": 8e-4}}
    rows = rhophi.process_arrays(site, {name: np.fft.irfft(each) for name, each in spectra.items()}, rate_hz)
    rows = [row for row in rows if row["element"] in ("zxy", "zyx")]
    assert min(row["frequency_hz"] for row in rows) <= 1.0001e-3
    assert {row["flags"] for row in rows} == {""}
    assert [row["rho_a"] for row in rows] == pytest.approx([100] * len(rows), rel=0.02)
    assert [row["phase_deg"] % 180 for row in rows] == pytest.approx([45] * len(rows), abs=0.6)


@pytest.mark.parametrize("chopper", [True, False])
def test_a_table_without_a_heading_shows_its_chopper(chopper):
    response, frequency_hz = parse(metronix_table(chopper, heading=False)), np.geomspace(1e-5, 0.1, 50)
    assert response.covers(frequency_hz).all()
    np.testing.assert_allclose(response.at(frequency_hz), mfs06_mv_per_nt(frequency_hz, chopper), rtol=0.003)


@pytest.mark.parametrize("amplifier_hz", [1e-5, 1e-4, 1e-3, 0.01, 0.1, 1])
def test_an_unknown_amplifier_never_spoils_what_is_covered(amplifier_hz):
    listed_hz, frequency_hz = np.geomspace(0.1, 100, 31), np.geomspace(1e-6, 0.1, 100)
    response = parse(plain_table(listed_hz, -mfs06_mv_per_nt(listed_hz, False, amplifier_hz)))
    covered_hz = frequency_hz[response.covers(frequency_hz)]
    truth = -mfs06_mv_per_nt(covered_hz, False, amplifier_hz)
    np.testing.assert_allclose(response.at(covered_hz), truth, rtol=0.01)
    assert 1e-3 < covered_hz[0] < (0.02 if amplifier_hz < 1e-4 else 0.2)


def test_what_shows_no_coil_is_not_extended():
    listed_hz = np.geomspace(0.1, 100, 31)
    coil = mfs06_mv_per_nt(listed_hz, True)
    for response in (
        parse(plain_table(listed_hz, np.full(31, 50 + 0j))),
        parse(plain_table(listed_hz, np.abs(coil) + 0j)),
        parse(plain_table(listed_hz, coil.conj())),
        parse(plain_table(listed_hz, coil), "ex"),
        parse(metronix_table(False).replace("Off", "On")),
    ):
        assert response.frequency_hz[0] == pytest.approx(0.1)
    assert not parse(metronix_table(True, first_hz=100)).covers(np.array(90.0))


@pytest.mark.parametrize("held_back", [3, 6, 9, 12])
@pytest.mark.parametrize("file", ["MFS07e502.TXT", "Hx_MFS06365.TXT", "MTX893CHOPON.txt"])
def test_real_tables_predict_their_own_lowest_rows(file, held_back):
    whole = parse(read_response_text(shared_data(f"mt/calibration/{file}")), chopper=True)
    assert whole.covers(np.array(1e-5))
    first = np.searchsorted(whole.frequency_hz, whole.formula_below_hz)
    held, kept = slice(first, first + held_back), slice(first + held_back, None)
    extended = extend_coil(Response(whole.frequency_hz[kept], whole.values[kept]), "dc")
    assert extended.covers(whole.frequency_hz[held]).all()
    np.testing.assert_allclose(extended.at(whole.frequency_hz[held]), whole.values[held], rtol=0.007)


@pytest.mark.parametrize("file", ["MFS07e502.TXT", "Hx_MFS06365.TXT"])
def test_real_tables_for_chopper_off_depart_from_the_form_and_end_where_they_end(file):
    response = parse(read_response_text(shared_data(f"mt/calibration/{file}")), chopper=False)
    assert not response.covers(np.array(0.3))
