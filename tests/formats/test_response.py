import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.site.channels import Channel
from rhophi.formats.response import parse_response


def parse(text, name="hx", **keys):
    return parse_response(text, name, Channel(response="coil.csv", **keys))


@pytest.mark.parametrize(
    "text",
    [
        "frequency_hz,amplitude,phase_deg\n0.5,10,90\n2000,100,-180\n",
        "frequency_hz,amplitude,phase_deg\n2000,100,180\n0.5,10,90\n",
        "Coil 7\n\nPhase (°);Frequency (Hz);Amplitude\n90;0,5;10\n180;2000;100\n",
        "frequency_hz,re,im\n0.5,0,10\n2000,-100,0\n",
        "f_kHz amplitude_dB phase_rad\n0.0005 20 1.570796327\n2 40 3.141592654\n",
        "freq,amp (V/nT),phase\n0.5,0.01,90\n2000,0.1,180\n",
        "freq,amp,phase\nkHz,V/nT,mrad\n0.0005,0.01,1570.796327\n2,0.1,3141.592654\n",
        "freq_hz,ex_re,ex_im,hx_re,hx_im\n0.5,1,1,0,10\n2000,1,1,-100,0\n",
    ],
)
def test_plain_tables(text):
    response = parse(text)
    np.testing.assert_allclose(response.frequency_hz, [0.5, 2000])
    np.testing.assert_allclose(response.values, [10j, -100])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,1,0\n2,1,0\n1,2,0", "1 Hz twice"),
        ("0,1,0\n2,1,0", "above 0"),
        ("1,1,0\n2,0,0", "at 2 Hz is 0"),
        ("1,-3,0\n2,1,0", "negative"),
        ("1,1,0\n2,high,0\n3,1,0", "line 3, column amplitude: 'high' is not a number"),
        ("1,1,0\n2,1,nan\n3,1,0", "line 3, column phase_deg has no value"),
        ("1,1,0", "at least two"),
    ],
)
def test_bad_rows_are_named(rows, message):
    with pytest.raises(RhophiError, match=f"coil.csv.*{message}"):
        parse("frequency_hz,amplitude,phase_deg\n" + rows)


@pytest.mark.parametrize(
    "header", ["", "omega,amplitude,phase_deg\n", "frequency_hz,amplitude_mv_pt,phase\n"]
)
def test_columns_are_never_guessed(header):
    with pytest.raises(RhophiError, match="frequency_hz,amplitude,phase_deg"):
        parse(header + "1,2,3\n4,5,6\n")
