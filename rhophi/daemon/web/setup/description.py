"""What the page shows of a site file."""

from dataclasses import replace
from typing import Any

from rhophi.core.errors import RhophiError
from rhophi.core.site import Setup
from rhophi.core.site.channels import WIRE_CHANNELS, direction_deg
from rhophi.core.stream import StreamInfo
from rhophi.daemon.web.setup.surveys import surveys_in
from rhophi.drivers.soundcard.source import DEFAULT_SAMPLE_RATE_HZ
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.calibration.description import describe_chain
from rhophi.formats.site_file import load_site
from rhophi.survey.preparation.site_form.converters import (
    Converter,
    converter_in_use,
    simulated_converters,
)
from rhophi.survey.preparation.site_form.edited_site import EditedSite
from rhophi.survey.preparation.site_form.fields import CHANNEL_TITLES, form_of, in_labels
from rhophi.survey.preparation.site_form.methods import METHODS, method_of
from rhophi.survey.preparation.site_form.rehearsal import scene_of


def describe_site(site: EditedSite, found: list[Converter], info: StreamInfo | None) -> dict[str, Any]:
    """`info` is of its converter, if that has been opened. Raises RhophiError for a mistake in the file."""
    if (keys := site.keys()) is None:
        return {}
    setup, method, scene = site.setup(), method_of(keys), scene_of(keys, site.folder)
    source, calibration = setup.site.source, setup.site.calibration
    in_use = converter_in_use(offered := found + simulated_converters(keys), keys)
    if info is None and source.driver == "soundcard":
        info = _nominal_info(setup)
    place = (scene and scene.station and scene.station.position) or setup.site.station.position
    return {
        "text": site.text(),
        "method": method,
        "holds_own_work": site.holds_own_work(),
        "signal": METHODS[method].signal,
        "driver": source.driver,
        "device": source.path if source.driver in ("simulator", "file") else source.device,
        "converters": [each._asdict() | {"card": None, "is_in_use": each == in_use} for each in offered],
        "channels": {name: title for name, title in CHANNEL_TITLES.items() if name in setup.site.channels},
        "fields": form_of(keys),
        "files": site.file_names(),
        "surveys": [each.name for each in surveys_in(site.folder)],
        "calibration_file": calibration and calibration.file,
        "carriers": [
            {"frequency_hz": each.frequency_hz, "label": each.label} for each in setup.site.carriers
        ],
        "place": place and f"{place.latitude_deg:g} {place.longitude_deg:g}",
        "dipoles_deg": [
            direction_deg(name, each.azimuth_deg)
            for name, each in setup.site.channels.items()
            if name in ("ex", "ey")
        ],
        "full_scale": info and info.full_scale,
        "chains": {},
        "doubts": [],
        "uncalibrated": [],
    } | (_chains(site, info) if info else {})


def _chains(site: EditedSite, info: StreamInfo) -> dict[str, Any]:
    try:
        calibration = Calibration(replace(load_site(site.path), may_only_record=True), info)
    except RhophiError as error:
        return {"chain_mistake": str(error)}
    lacking = [
        name
        for name in calibration.local_names
        if not (calibration.is_calibrated(name) or calibration.is_benchmarked(name))
    ]
    chains = {}
    for own, line in zip(calibration.inputs, describe_chain(calibration), strict=True):
        chains[own.name] = line.partition(": ")[2]
        if own.keys.has_chain and own.response is None and info.full_scale:
            unit = WIRE_CHANNELS.get(own.name, "mV/km" if own.is_dipole else "nT")
            chains[own.name] += f". Full scale is {abs(own.keys.field_per_raw) * info.full_scale:.6g} {unit}"
    return {
        "chains": chains,
        "doubts": [in_labels(each.text) for each in calibration.problems],
        "uncalibrated": lacking,
    }


def _nominal_info(setup: Setup) -> StreamInfo:
    """So that the chain can be written at a desk, without the sound card."""
    site = setup.site
    count = max([2, *(each.input or 0 for each in site.channels.values())])
    return StreamInfo("the sound card", site.source.sample_rate_hz or DEFAULT_SAMPLE_RATE_HZ, count, 0, 1.0)
