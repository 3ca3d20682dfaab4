"""The tables of VLF and LF transmitters and of controlled sources."""

import math
from typing import Annotated, NamedTuple, TypeAlias

from rhophi.core.tables import declaration as shared
from rhophi.core.tables.declaration import Column, Number, result_table, std_of

_ClockError: TypeAlias = Annotated[
    Number, Column("clock", "ppm", "Positive when the converter runs fast", words="clock error")
]
_Source: TypeAlias = Annotated[int | None, Column("source", "", "Counts a tensor survey's wires from 1")]


@result_table("carriers", "Transmitters", brief="label frequency_hz locked snr_db offset_hz bearing_deg")
class CarrierRow(NamedTuple):
    """Each transmitter's lock, clock, strength and bearing."""

    frequency_hz: shared.FrequencyHz
    label: shared.Label
    modulation: Annotated[str, Column("modulation", "", "As in the site file")]
    locked: Annotated[
        bool,
        Column(
            "lock",
            "",
            "Whether the receiver follows the transmitter's phase now. A reading can be good without",
            words="locked",
        ),
    ]
    offset_hz: Annotated[
        Number, Column("offset", "Hz", "From the nominal frequency, by our clock", words="frequency offset")
    ] = None
    clock_error_ppm: _ClockError = None
    baud: Annotated[Number, Column("rate", "baud", "Of MSK, by our clock")] = None
    snr_db: Annotated[
        Number, Column("S/N", "dB", "In 200 Hz, for the weaker of E and H", words="signal over noise")
    ] = None
    bearing_deg: Annotated[Number, Column("bearing", "°", "The line to the transmitter, 0 to 180")] = None
    bearing_std: Annotated[Number, std_of("bearing_deg")] = None
    gate_open_percent: shared.GateOpen = None


@result_table(
    "vlf_em", "VLF-EM", for_maps=True, brief="label method in_phase_percent quadrature_percent tilt_deg flags"
)
class VlfEmRow(NamedTuple):
    """One transmitter's vertical magnetic field over its horizontal one, and their ellipse."""

    frequency_hz: shared.FrequencyHz
    label: shared.Label
    method: shared.MethodName
    azimuth_deg: Annotated[Number, Column("azimuth", "°", "Where the horizontal field is positive")] = None
    in_phase_percent: Annotated[
        Number,
        Column(
            "in-phase",
            "%",
            "Vertical over horizontal H, the part in step. It changes sign above a conductor",
        ),
    ] = None
    in_phase_std: Annotated[Number, std_of("in_phase_percent", "quadrature_percent")] = None
    quadrature_percent: Annotated[
        Number,
        Column(
            "quadrature",
            "%",
            "Vertical over horizontal H, the part a quarter cycle out of step",
        ),
    ] = None
    quadrature_std: Annotated[Number, std_of("quadrature_percent")] = None
    tilt_deg: Annotated[Number, Column("tilt", "°", "The dip of the ellipse's major axis")] = None
    tilt_std: Annotated[Number, std_of("tilt_deg")] = None
    ellipticity_percent: Annotated[Number, Column("ellipticity", "%", "Minor axis over major")] = None
    ellipticity_std: Annotated[Number, std_of("ellipticity_percent")] = None
    flags: shared.Flags = ""


@result_table("schedule", "Schedule")
class ScheduleRow(NamedTuple):
    """The steady stretches of each frequency of a controlled source, as they were heard."""

    frequency_hz: shared.FrequencyHz
    label: shared.Label
    source: _Source
    start_s: Annotated[float, Column("from", "s", "Since the start of the visit")]
    end_s: Annotated[float, Column("to", "s", "Since the start of the visit")]
    clock_error_ppm: _ClockError
    snr_db: Annotated[
        float, Column("S/N", "dB", "In one window, on the best channel", words="signal over noise")
    ]
    flags: shared.Flags


@result_table(
    "polarization", "Polarization", brief="label eh_angle_deg orthogonal rho_major galvanic_re flags"
)
class PolarizationRow(NamedTuple):
    """The ellipses of E and H, and what their angle says about galvanic distortion."""

    frequency_hz: shared.FrequencyHz
    label: shared.Label
    source: _Source
    e_azimuth_deg: Annotated[Number, Column("E azimuth", "°", "Of the major axis, 0 to 180")] = None
    e_ellipticity: Annotated[Number, Column("E ellipticity", "", "Positive from north to east")] = None
    h_azimuth_deg: Annotated[Number, Column("H azimuth", "°", "Of the major axis, 0 to 180")] = None
    h_ellipticity: Annotated[Number, Column("H ellipticity", "", "Positive from north to east")] = None
    eh_angle_deg: Annotated[
        Number, Column("E to H", "°", "From E's major axis to H's", words="angle from E to H")
    ] = None
    eh_angle_std: Annotated[Number, std_of("eh_angle_deg")] = None
    orthogonal: Annotated[
        bool | None,
        Column(
            "orthogonal",
            "",
            "Whether the angle from E to H may be 90°. No is a property of the ground, not a fault",
            words="at right angles",
        ),
    ] = None
    orthogonal_p: Annotated[Number, Column("p", "", "The chance of this departure from 90°")] = None
    rho_major: Annotated[
        Number,
        Column(
            "ρ major",
            "Ω·m",
            "From the major axes of the ellipses of E and H",
            words="resistivity along the axes",
        ),
    ] = None
    rho_major_std: Annotated[Number, std_of("rho_major")] = None
    galvanic_re: Annotated[
        Number,
        Column(
            "galvanic re",
            "",
            "E along H's major axis over E across it; 0 over layers",
            words="galvanic distortion",
        ),
    ] = None
    galvanic_im: Annotated[Number, Column("galvanic im", "", "Its imaginary part")] = None
    galvanic_re_std: Annotated[Number, std_of("galvanic_re")] = None
    galvanic_im_std: Annotated[Number, std_of("galvanic_im")] = None
    galvanic_real: Annotated[bool | None, Column("real", "", "Whether that part may be 0")] = None
    galvanic_constant: Annotated[bool | None, Column("constant", "", "From this frequency up")] = None
    flags: shared.Flags = ""

    def widened(self, doubt: float) -> "PolarizationRow":
        """E may be wrong by `doubt` times its size, in any direction. Twice the new errors cover that."""

        def wider(std: Number, size: float, limit: float = math.inf) -> Number:
            return None if std is None else min(math.hypot(std, doubt * size / 2), limit)

        ratio_size = math.hypot(1, self.galvanic_re or 0, self.galvanic_im or 0)
        return self._replace(
            eh_angle_std=wider(self.eh_angle_std, math.degrees(1), 90.0),
            rho_major_std=wider(self.rho_major_std, 2 * (self.rho_major or 0)),
            galvanic_re_std=wider(self.galvanic_re_std, ratio_size),
            galvanic_im_std=wider(self.galvanic_im_std, ratio_size),
        )


@result_table("half_space", "Near-field correction", brief="label element zone rho_a rho_half_space flags")
class HalfSpaceRow(NamedTuple):
    """The uniform earth on which the source's wire would give the reading."""

    frequency_hz: shared.FrequencyHz
    label: shared.Label
    source: _Source
    element: shared.ElementName
    wire: Annotated[int | None, Column("wire", "", "The one whose H points as measured, from 1")] = None
    distance_m: Annotated[Number, Column("distance", "m", "To the wire's nearest part")] = None
    skin_depths: Annotated[
        Number,
        Column(
            "r/δ",
            "",
            "In the skin depths of the corrected earth",
            words="distance to the source, skin depths",
        ),
    ] = None
    zone: Annotated[str | None, Column("zone", "", "near below 1, far from 5, else transition")] = None
    rho_a: shared.RhoA = None
    rho_half_space: Annotated[
        Number,
        Column(
            "ρ corrected",
            "Ω·m",
            "Of the uniform earth on which the source's wire would give the reading",
            words="corrected resistivity",
        ),
    ] = None
    rho_half_space_std: Annotated[Number, std_of("rho_half_space")] = None
    flags: shared.Flags = ""
