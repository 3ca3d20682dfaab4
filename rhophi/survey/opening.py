"""The recordings of a batch that can be processed. One that cannot does not cost the others."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.failures import Failures
from rhophi.core.site import Setup
from rhophi.core.site.channels import SCALAR_CHANNELS
from rhophi.drivers.recordings import open_recordings
from rhophi.drivers.recordings.folders import unlogged
from rhophi.drivers.recordings.recording import Recording
from rhophi.drivers.recordings.setups import Opened, SiteChoice, with_setups
from rhophi.drivers.recordings.split_files import join_recordings
from rhophi.dsp.calibration.description import log_chains
from rhophi.dsp.pipeline import check_suits

_HOW = "before the recording, as in: rhophi process SITE.toml FILE"

logger = logging.getLogger(__name__)


def open_for_batch(
    paths: Sequence[Path], choice: SiteChoice, failures: Failures, *, join: bool, any_channels: bool
) -> Opened:
    """Files that cannot be used are left out, if each of the others is a whole station by itself.

    That is not so for a logger's file of one channel, where leaving one out would shift the inputs.
    With `any_channels`, they need not give an impedance.
    """
    choice = choice.beside(paths)
    source = choice.source(paths)

    def suiting(chosen: Sequence[Path]) -> Opened:
        recordings = open_recordings(chosen, source)
        if join and recordings:
            recordings = [join_recordings(recordings)]
        opened = with_setups(recordings, paths, choice, _HOW)
        if any_channels:
            opened = [(each, replace(setup, may_only_record=True)) for each, setup in opened]
        return _suiting(_with_enough_channels(opened), failures)

    try:
        return suiting(paths)
    except RhophiError:
        refusals: dict[Path, RhophiError] = {}
        for path in paths if len(paths) > 1 and not join else ():
            try:
                with unlogged():
                    suiting([path])
            except RhophiError as error:
                refusals[path] = error
        if not 0 < len(refusals) < len(paths):
            raise
    for path, refusal in refusals.items():
        failures.add(f"opening {path}", refusal)
    return suiting([path for path in paths if path not in refusals])


def _suiting(opened: Opened, failures: Failures) -> Opened:
    """Each logger's recording has a set-up of its own, so a mistake in one says nothing about the others."""
    usable, refusals = [], []
    for recording, setup in opened:
        try:
            check_suits(setup, recording.info)
            usable.append((recording, setup))
        except RhophiError as error:
            if recording.facts is None:
                raise
            refusals.append((recording, error))
    if refusals and not usable:
        raise refusals[0][1]
    for recording, refusal in refusals:
        failures.add(f"opening {recording.info.description}", refusal)
    return usable


def _with_enough_channels(opened: Opened) -> Opened:
    """A card may also hold a test of one input, or a base station."""
    shortages = [_shortage(*each) for each in opened]
    if opened and all(shortages):
        recording, setup = opened[0]
        if setup.site.channels:
            log_chains(setup, [recording.info])
        raise RhophiError(shortages[0])
    for shortage in filter(None, shortages):
        logger.warning("%s; it is left out", shortage)
    return [each for each, shortage in zip(opened, shortages, strict=True) if not shortage]


def _shortage(recording: Recording, setup: Setup) -> str | None:
    info, names = recording.info, set(setup.site.channels)
    if recording.facts is None or setup.site.wires:
        return None
    if not names:
        return (
            f"{info.description} does not say which fields its inputs ({', '.join(info.input_names)}) are; "
            "copy the logger's whole folder, or give each channel its input in a site file"
        )
    pairs = [pair for pair in SCALAR_CHANNELS.values() if pair[0] != "hz" or not {"hx", "hy"} <= names]
    if setup.may_only_record or any(set(pair) <= names for pair in pairs):
        return None
    return (
        f"{info.description} has only {', '.join(setup.site.channels)}, and an impedance needs ex and hy, "
        "or ey and hx; add the other channels' files, or see these with --table spectra"
    )
