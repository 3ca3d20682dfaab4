"""Whether the visit that a crash cut short can go on, and how the new samples join its stream."""

from dataclasses import dataclass, replace
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.site import Setup
from rhophi.core.stream import StreamInfo, Visit, parse_time
from rhophi.daemon.timekeeper import Timekeeper
from rhophi.drivers.recordings.segments import RAW_FOLDER, Segment, inspect_segment
from rhophi.formats.journal import Journal, JournalVisit
from rhophi.formats.site_file import restore_site
from rhophi.survey.jobs import Job
from rhophi.survey.raw_visits import MAX_POWER_CUT_LOSS_S
from rhophi.survey.rescue_folders import lasting_rescue_folder
from rhophi.survey.store import Store

# Sensors in the hand are elsewhere after half an hour. Buried ones wait for the next battery.
_MAX_PAUSE_S, _MAX_NATURAL_PAUSE_S = 1800.0, 3 * 86400.0
_CLOCK_PLAY = 2e-4  # of a stream's length: its crystal against the computer's


@dataclass(frozen=True)
class Continuation:
    """The new samples go on in the old run's stream, after a gap."""

    run_id: str
    info: StreamInfo
    index_shift: int  # the index that the source's sample 0 has there
    segments: list[Segment]  # of the visit so far


@dataclass(frozen=True)
class CutShort:
    visit: Visit
    notice: str
    continuation: Continuation | None = None
    is_same_station: bool = True


def longest_pause_s(setup: Setup) -> float:
    return _MAX_NATURAL_PAUSE_S if setup.site.natural else _MAX_PAUSE_S


def find_cut_short(job: Job, store: Store, journal: Journal, clock: Timekeeper) -> CutShort | None:
    """A continuation also sets `clock` to the old stream."""
    own, visits = journal.running, store.visits()
    if own is None or not job.is_in_the_field:
        return None
    visit = own.visit
    is_overtaken = any(
        (own.run, each.number) not in journal.visits for each in visits if each.number > visit.number
    )
    if is_overtaken or job.first_station not in (None, *journal.names):
        return None
    segments = _segments_of(own, journal, store.folder / RAW_FOLDER)
    sound = [each for each in segments if each.frame_count and each.header.fault != "spliced"]
    start = f"The visit to {visit.station} was cut short"
    if not sound:
        return CutShort(visit, f"{start} before it had recorded anything. This is a new visit there.")
    last, new = max(segments, key=lambda each: each.end_index), job.source.info
    old = replace(new, anchor_ns=last.header.info.anchor_ns)
    pause_s = _pause_s(last, new, clock)
    if pause_s > longest_pause_s(job.setup):
        notice = f"{start} {pause_s / 3600:.1f} h ago, too long to resume. This is the next station."
        return CutShort(visit, notice, is_same_station=False)
    obstacle = _obstacle(last, job.setup, new, store.visit_row(visit).get("end_time"))
    if obstacle is None and new.gps_timed and pause_s < 0:
        obstacle = "the logger's time has gone back"
    if own.marks.rejected:
        obstacle = "it has been rejected"
    if obstacle is not None:
        return CutShort(visit, f"{start}, and cannot go on, since {obstacle}. This is a new visit there.")
    gap_length = round(pause_s * new.sample_rate_hz)
    if gap_length < 1 and not new.gps_timed:
        gap_length = new.unknown_gap_length
    shift = last.end_index + gap_length
    if not new.gps_timed:
        clock.continue_stream((old.time_ns(shift) - new.anchor_ns) / 1e9, last.header.visit.clock_offset_s)
    pause = f"a gap of {pause_s:.0f} s" if pause_s >= 0 else "a gap that the clock cannot tell"
    notice = f"{start}, and is resumed after {pause}. If you have moved on, press Next."
    return CutShort(visit, notice, Continuation(own.run, old, shift, segments))


def _segments_of(own: JournalVisit, journal: Journal, raw_folder: Path) -> list[Segment]:
    """By the files' names, since capture must not wait for every header of a large survey."""
    origins = [each for each in journal.visits.values() if each.moved_at and each.moved_at[1] == own.visit]
    segments = []
    folders = raw_folder, lasting_rescue_folder(own.run) / RAW_FOLDER
    names = [f"{each.visit.number:04d}_*.wav" for each in (own, *origins)]
    for path in (path for folder in folders for name in names for path in folder.glob(name)):
        try:
            segment = inspect_segment(path).as_marked(journal)
        except (RhophiError, OSError):  # a power cut can leave one without a header
            continue
        if (segment.header.run_id, segment.header.visit) == (own.run, own.visit):
            segments.append(segment)
    return sorted(segments, key=lambda each: (each.header.start_index, each.end_index))


def _pause_s(last: Segment, new: StreamInfo, clock: Timekeeper) -> float:
    """Negative if the clock has gone back.

    Without a GPS or a typed time, the computer's clock is either as wrong as it was, or has been set.
    """
    header = last.header
    pause_s = (new.anchor_ns - header.visit.timed(header.info).time_ns(last.end_index)) / 1e9
    if new.gps_timed:
        return pause_s
    pauses_s = [
        pause_s + clock.offset_s,
        *([] if clock.is_known else [pause_s + header.visit.clock_offset_s]),
    ]
    play_s = _CLOCK_PLAY * last.end_index / new.sample_rate_hz
    return min((max(each, 0.0) for each in pauses_s if each > -play_s), default=-1.0)


def _obstacle(last: Segment, setup: Setup, new: StreamInfo, measured_until: object) -> str | None:
    header = last.header
    before = restore_site(header.site_files)
    if (before.site, dict(before.files.attachments)) != (setup.site, dict(setup.files.attachments)):
        return "the site file has changed"
    if replace(header.info, description=new.description, device=new.device, anchor_ns=new.anchor_ns) != new:
        return "the source has changed"
    recorded_until_ns = header.visit.timed(header.info).time_ns(last.end_index)
    if measured_until and (parse_time(str(measured_until)) - recorded_until_ns) / 1e9 > MAX_POWER_CUT_LOSS_S:
        return "its last samples were not recorded"
    return None
