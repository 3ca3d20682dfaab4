"""The tables of the natural-source methods, and the spectra of any site."""

from typing import Annotated, NamedTuple

from rhophi.core.tables import declaration as shared
from rhophi.core.tables.declaration import Column, Number, result_table


@result_table("bands", "Bands")
class BandRow(NamedTuple):
    """What went into each band of the Fourier estimate, and what was kept out."""

    frequency_hz: shared.FrequencyHz
    label: shared.Label
    method: shared.MethodName
    windows: Annotated[int, Column("windows", "", "How many stretches of signal were transformed")]
    rejected_share: Annotated[
        float,
        Column("rejected", "", "The share of the windows' weight that was removed", words="share rejected"),
    ]
    independent_count: Annotated[
        float, Column("independent", "", "Fourier coefficients that counted", words="independent values")
    ]
    coherence_ex: Annotated[
        Number, Column("coherence ex", "", "Squared and multiple, with the local H", words="coherence of Ex")
    ]
    coherence_ey: Annotated[
        Number, Column("coherence ey", "", "Squared and multiple, with the local H", words="coherence of Ey")
    ]
    coherence_hz: Annotated[
        Number,
        Column("coherence hz", "", "Squared and multiple, with the local H", words="coherence of vertical H"),
    ]
    rho_bias_limit: Annotated[
        Number, Column("bias limit", "", "The share of the resistivity that is lost if all noise is in H")
    ]
    repaired_events: Annotated[int, Column("repairs", "", "Spikes, steps and bursts at this rate and above")]
    faulty_samples: Annotated[
        int, Column("faulty", "", "Missing, clipped and stuck samples", words="faulty samples")
    ]
    mains_hz: Annotated[Number, Column("mains", "Hz", "When hum is detected", words="mains hum")]
    line_share: Annotated[
        float,
        Column("lines", "", "The share of the band kept out as steady lines", words="share in steady lines"),
    ]


@result_table("receiver", "Narrowband receiver")
class ReceiverRow(NamedTuple):
    """How long each band of the narrowband receiver has integrated."""

    frequency_hz: shared.FrequencyHz
    label: shared.Label
    method: shared.MethodName
    integrations: Annotated[int, Column("integrations", "", "How many are complete")]
    gate_open_s: Annotated[float, Column("integrated", "s", "The time with a signal worth integrating")]
    gate_open_percent: shared.GateOpen


@result_table("spectra", "Spectra", brief="")
class SpectrumRow(NamedTuple):
    """Each channel's one-sided power spectral density, by two methods."""

    frequency_hz: shared.FrequencyHz
    channel: Annotated[str, Column("channel", "", "Along its own sensor")]
    unit: Annotated[str, Column("unit", "", "Of both densities")]
    fourier_psd: Annotated[Number, Column("Fourier", "", "By Welch's method")]
    mem_psd: Annotated[Number, Column("MEM", "", "By Burg's maximum-entropy method")]
    flags: shared.Flags
