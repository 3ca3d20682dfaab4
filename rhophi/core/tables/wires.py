"""The table of grounded wires."""

from typing import Annotated, NamedTuple

from rhophi.core.tables import declaration as shared
from rhophi.core.tables.declaration import Column, Number, result_table, std_of

MUTUAL_TABLE = "mutual_impedance"


@result_table(MUTUAL_TABLE, "Grounded wires")
class MutualRow(NamedTuple):
    """V/I of four electrodes at one harmonic, and the complex resistivity that their layout makes of it."""

    frequency_hz: shared.FrequencyHz
    label: shared.Label
    mutual_re_ohm: Annotated[Number, Column("V/I real", "Ω", "The potential over the current")] = None
    mutual_im_ohm: Annotated[Number, Column("V/I imaginary", "Ω", "Its error is the real part's")] = None
    mutual_std_ohm: Annotated[Number, std_of("mutual_re_ohm", "mutual_im_ohm")] = None
    current_a: Annotated[Number, Column("current", "A", "The peak in this harmonic")] = None
    coherence: shared.Coherence = None
    geometric_factor_m: Annotated[Number, Column("K", "m", "2π / (1/AM − 1/BM − 1/AN + 1/BN)")] = None
    rho_re: Annotated[Number, Column("ρ real", "Ω·m", "Of K·V/I")] = None
    rho_im: Annotated[Number, Column("ρ imaginary", "Ω·m", "Of K·V/I")] = None
    rho_abs: Annotated[
        Number,
        Column("|ρ|", "Ω·m", "The magnitude of V/I times the layout's geometric factor", words="resistivity"),
    ] = None
    rho_abs_std: Annotated[Number, std_of("rho_abs")] = None
    phase_mrad: Annotated[
        Number, Column("phase", "mrad", "Of the voltage against the current; negative when it lags")
    ] = None
    phase_std_mrad: Annotated[Number, std_of("phase_mrad")] = None
    reference_hz: Annotated[Number, Column("reference", "Hz", "The lowest sound frequency so far")] = None
    pfe_percent: Annotated[
        Number,
        Column(
            "PFE",
            "%",
            "The fall of the resistivity from the lowest sound frequency",
            words="frequency effect",
        ),
    ] = None
    pfe_std: Annotated[Number, std_of("pfe_percent")] = None
    normalised_re: Annotated[Number, Column("normalised re", "", "V/I over the reference's real part")] = None
    normalised_im: Annotated[Number, Column("normalised im", "", "Its error is the real part's")] = None
    normalised_std: Annotated[Number, std_of("normalised_re", "normalised_im")] = None
    flags: shared.Flags = ""
