"""The table "bands": what went into each band, and what was kept out."""

from rhophi.core.tables.natural import BandRow
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.fourier.curve import BandEstimate
from rhophi.dsp.natural.repair.repairer import Repairer


def band_row(
    estimate: BandEstimate, repairers: list[Repairer], roles: Roles, method: str, mains_hz: float | None
) -> BandRow:
    main = slice(len(roles.electric) or 1)
    count = float(estimate.independent_count[main].min())
    coherence = {
        roles.names[row]: float(estimate.coherence[output])
        for output, row in enumerate(roles.outputs)
        if estimate.has_error_bar[output]
    }
    has_bias = bool(roles.electric) and not roles.remotes and estimate.has_error_bar[main].all()
    return BandRow(
        frequency_hz=estimate.band.frequency_hz,
        label=estimate.band.label,
        method=method,
        windows=round(estimate.window_total),
        rejected_share=max(0.0, float(1 - estimate.used_windows[main].min() / estimate.window_total)),
        independent_count=count,
        coherence_ex=coherence.get("ex"),
        coherence_ey=coherence.get("ey"),
        coherence_hz=coherence.get("hz"),
        rho_bias_limit=float(1 - (1 - estimate.bias_limit[main].max()) ** 2) if has_bias else None,
        repaired_events=sum(each.outlier_count for each in repairers[: estimate.band.level + 1]),
        faulty_samples=int(repairers[0].fault_counts.sum()),
        mains_hz=mains_hz,
        line_share=estimate.line_share,
    )
