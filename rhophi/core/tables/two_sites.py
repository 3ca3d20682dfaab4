"""The tables of two sites that are measured at once."""

from typing import Annotated, NamedTuple, TypeAlias

from rhophi.core.tables import declaration as shared
from rhophi.core.tables.declaration import Column, Number, result_table, std_of

_Base: TypeAlias = Annotated[str, Column("base", "", "The other site's station")]


@result_table("telluric", "Two sites")
class TelluricRow(NamedTuple):
    """The tensors between two sites: E = T E_base, E = W H_base and H = M H_base."""

    base: _Base
    frequency_hz: shared.FrequencyHz
    label: shared.Label
    method: shared.MethodName
    element: shared.ElementName
    re: Annotated[Number, Column("real", "", "W is in ohm; T and M are ratios")] = None
    im: Annotated[Number, Column("imaginary", "", "Its error is that of the real part")] = None
    std: Annotated[Number, std_of("re", "im", "magnitude")] = None
    magnitude: Annotated[
        Number, Column("magnitude", "", "It stands when the phase is in doubt", words="size of the ratio")
    ] = None
    rho_w: Annotated[
        Number, Column("ρw", "Ω·m", "|W|²/(ωμ₀), which is not this site's ρa", words="resistivity from W")
    ] = None
    rho_w_std: Annotated[Number, std_of("rho_w")] = None
    phase_deg: shared.PhaseDeg = None
    phase_std: Annotated[Number, std_of("phase_deg")] = None
    timing_deg: Annotated[Number, Column("timing", "°", "The most that the clocks' offset adds")] = None
    coherence: shared.Coherence = None
    flags: shared.Flags = ""


@result_table("link", "Remote site")
class LinkRow(NamedTuple):
    """How much of the visit was paired with the other site, and how their clocks compare."""

    base: _Base
    paired_s: Annotated[float, Column("paired", "s", "With remote samples")]
    unpaired_s: Annotated[float, Column("unpaired", "s", "Without them")]
    locked: Annotated[bool, Column("lock", "", "Whether the two sites' signals are matched")]
    drift_ppm: Annotated[Number, Column("drift", "ppm", "How fast the remote clock gains")]
    offset_s: Annotated[float, Column("offset", "s", "By how much the remote stamps are now ahead")]
    offset_error_s: Annotated[float, Column("offset limit", "s", "The most by which that may be wrong")]
    basis: Annotated[str, Column("basis", "", "What the offset rests on")]
    signal_offset_s: Annotated[Number, Column("signal offset", "s", "What the signals say remains")]
    stamps_agree: Annotated[bool | None, Column("stamps agree", "", "With the signals, within their limits")]
    phase_holds_to_hz: Annotated[Number, Column("phase holds to", "Hz", "Where the flag timing begins")]
