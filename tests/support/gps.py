"""A GPS receiver's sentences, and a receiver on a pseudo-terminal."""

import functools
import operator
from datetime import UTC, datetime, timedelta

PLACE = "0030.000,S,06715.000,W"  # -0.5, -67.25
ERA = timedelta(weeks=1024)
# What receivers send in one second, with the time as strftime takes it.
DIALECTS = {
    "2.0": [f"GPRMC,%H%M%S,A,{PLACE},0.0,0.0,%d%m%y,,", f"GPGGA,%H%M%S,{PLACE},1,08,0.9,545.4,M,46.9,M,,"],
    "4.10": [
        f"GNRMC,%H%M%S.00,A,{PLACE},0.004,,%d%m%y,,,A,V",
        "GNVTG,,T,,M,0.004,N,0.008,K,A",
        f"GNGGA,%H%M%S.00,{PLACE},1,12,0.62,545.4,M,46.9,M,,",
        "GNGSA,A,3,05,13,15,18,,,,,,,,,1.2,0.6,1.0,1",
        "GAGSV,1,1,01,02,41,120,38,7",
        f"GNGLL,{PLACE},%H%M%S.00,A,A",
    ],
    "GGA and ZDA": ["GBZDA,%H%M%S.000,%d,%m,%Y,-03,00", f"GBGGA,%H%M%S.000,{PLACE},4,9,0.9,545.4,M,,M,1.0,0"],
    "GNS and ZDA": [
        f"GNGNS,%H%M%S.00,{PLACE},NDNN,14,0.9,545.4,46.9,,,V",
        "GPGNS,%H%M%S.00,,,,,,7,,,,5.2,23,V",
        "GNZDA,%H%M%S.00,%d,%m,%Y,,",
    ],
    "a system without a fix": [
        f"GPGGA,%H%M%S.0,{PLACE},2,08,0.9,545.4,M,46.9,M,,",
        f"GPRMC,%H%M%S.0,A,{PLACE},0.0,0.0,%d%m%y,,,D",
        "GLRMC,%H%M%S.0,V,,,,,,,%d%m%y,,,N",
        "PMTK001,314,3",
    ],
}


def sentence(body):
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n".encode()


def sentences(forms, moment):
    return [sentence(moment.strftime(form)) for form in forms]


def receiver(ahead=timedelta(0), dialect="4.10"):
    """What `scripted_port` takes."""

    def act(script):
        while True:
            script.send(b"".join(sentences(DIALECTS[dialect], datetime.now(UTC) + ahead)))
            script.pause(0.2)

    return act
