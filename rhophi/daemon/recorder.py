"""Raw samples to disk, on a thread of their own so that a slow disk never holds up capture."""

import logging
import math
import os
import queue
import shutil
import threading
import time
from bisect import bisect_right
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rhophi.core.failures import Failure, Failures
from rhophi.core.site import SiteFiles
from rhophi.core.stream import Block, StreamInfo, Visit
from rhophi.drivers.recordings.segments import RAW_FOLDER, Segment
from rhophi.formats.durable import sync_file, sync_folder
from rhophi.formats.file_names import safe_name_part
from rhophi.formats.segment import SegmentHeader
from rhophi.survey.raw_listing import way_back
from rhophi.survey.rescue_folders import make_rescue_folder

MAX_SEGMENT_BYTES = 1 << 30  # well inside the limits of WAV and of FAT32
RESERVE_BYTES = 200_000_000  # left free for the readings
_SYNC_EVERY_S = (
    0.4  # with a block on its way and the time that a sync takes, a power cut costs under a second
)
_RETRY_AFTER_S = 5.0
_QUEUE_BLOCKS = 300
_NOT_RECORDED = "raw samples are not being recorded"

logger = logging.getLogger(__name__)


class _SegmentFile:
    def __init__(self, folder: Path, header: SegmentHeader) -> None:
        self.header = header
        self.frame_count = 0
        stamp = header.start_time.replace("-", "").replace(":", "")
        stem = f"{header.visit.number:04d}_{stamp}_{safe_name_part(header.visit.station)}"
        path = folder / f"{stem}.wav"
        if path.exists():
            path = folder / f"{stem}_{header.run_id[:8]}_{header.start_index}.wav"
        folder.mkdir(exist_ok=True)
        self._file, self._path, self._is_listed = path.open("xb", buffering=0), path, False
        try:
            self._data_offset = self._write_whole(header.encode(0))
        except OSError:
            self._file.close()
            path.unlink()
            raise

    @property
    def written(self) -> Segment:
        return Segment(self._path, self.header, self._data_offset, self.frame_count)

    def continues_with(self, block: Block) -> bool:
        header = self.header
        follows = block.start_index == header.start_index + self.frame_count and block.visit == header.visit
        follows &= block.fault == header.fault
        follows &= block.visit is not None and block.visit.clock_offset_s == header.visit.clock_offset_s
        return follows and (self.frame_count + block.length) * header.frame_bytes <= MAX_SEGMENT_BYTES

    def append(self, block: Block) -> None:
        self._write_whole(np.ascontiguousarray(block.samples.T, dtype=self.header.sample_type).tobytes())
        self.frame_count += block.length

    def sync(self) -> None:
        """Bring the header up to date, so that any audio tool opens the file after a power cut."""
        self._file.seek(0)
        self._file.write(self.header.encode(self.frame_count))
        self._file.seek(0, os.SEEK_END)
        sync_file(self._file)
        if not self._is_listed:
            sync_folder(self._path.parent)
            self._is_listed = True

    def close(self) -> None:
        with self._file:
            self.sync()

    def _write_whole(self, data: bytes) -> int:
        """Or nothing of it, so that the segment which takes it instead does not overlap this one."""
        start, rest = self._file.tell(), memoryview(data)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError:
            self._file.truncate(start)
            raise
        return len(data)


class Recorder:
    """Starts a new segment at each gap and each visit. What it cannot write, it counts."""

    def __init__(
        self,
        folder: Path,
        run_id: str,
        info: StreamInfo,
        site_files: SiteFiles,
        failures: Failures | None = None,
        earlier: Sequence[Segment] = (),
        rescue: Path | None = None,
    ) -> None:
        """The `earlier` segments of a stream that is resumed can be read back too.

        What `folder` cannot take goes to the `rescue` folder, if that has room.
        """
        self._rescue, self._rescued_samples = rescue, 0
        self._written = list(earlier)
        self._passed_index = (
            earlier[-1].end_index if earlier else 0
        )  # all samples before it are on the disk, or lost
        self._progress = threading.Condition()
        self._failures = failures or Failures()
        self._folder, self._run_id, self._info, self._site_files = folder, run_id, info, site_files
        self._queue: queue.Queue[Block | None] = queue.Queue(_QUEUE_BLOCKS)
        self._segment: _SegmentFile | None = None
        self._next_sync_s: dict[Path, float] = {}
        self._retry_at_s: dict[Path, float] = {}
        self._cause = ""  # why the survey's own folder took nothing
        self._bytes_per_s = 4 * info.input_count * info.sample_rate_hz
        self._overflowed_samples = self._failed_samples = 0
        self.problem: str | None = None
        self.disk_left_s: float | None = None
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    @property
    def unrecorded_s(self) -> float:
        """In the survey, that is: some of it may be in the rescue folder."""
        count = self._overflowed_samples + self._failed_samples + self._rescued_samples
        return count / self._info.sample_rate_hz

    def record(self, block: Block, *, wait: bool) -> None:
        try:
            self._queue.put(block, block=wait)
        except queue.Full:
            self._overflowed_samples += block.length
            self._tell(f"{_NOT_RECORDED}: the disk is too slow")

    def has_passed(self, index: int, timeout_s: float) -> bool:
        """Waits until a sample that was given to `record` is on the disk, or lost."""
        with self._progress:
            return self._progress.wait_for(lambda: index < self._reached_index(), timeout_s)

    def read_back(self, start_index: int, end_index: int) -> tuple[Block | None, int]:
        """The first block on the disk within this span, and the index up to which that settles the span."""
        end_index = int(min(end_index, self._reached_index()))
        written = self._written
        for segment in written[bisect_right(written, start_index, key=lambda each: each.end_index) :]:
            if segment.header.start_index >= end_index:
                break
            if segment.frame_count and segment.header.fault != "spliced":
                block = segment.read(max(start_index, segment.header.start_index), end_index)
                return (block, block.end_index) if block.length else (None, min(segment.end_index, end_index))
        return None, end_index

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join()
        if lost_s := (self._overflowed_samples + self._failed_samples) / self._info.sample_rate_hz:
            self._failures.adopt(Failure(f"{lost_s:.3g} s of raw samples were not recorded"))
        if self._rescue is not None and self._rescued_samples:
            rescued_s = self._rescued_samples / self._info.sample_rate_hz
            where = way_back(self._rescue, self._folder.parent)
            self._failures.adopt(Failure(f"{rescued_s:.3g} s of raw samples are in {where}"))

    def _reached_index(self) -> float:
        return self._passed_index if self._queue.unfinished_tasks else math.inf

    def _run(self) -> None:
        while True:
            try:
                block = self._queue.get(timeout=_SYNC_EVERY_S)
            except queue.Empty:
                self._write_safely(None)
                continue
            if block is None:
                self._close_segment()
                return
            self._write_safely(block)
            with self._progress:
                self._passed_index = block.end_index
                self._queue.task_done()
                self._progress.notify_all()

    def _write_safely(self, block: Block | None) -> None:
        is_saved = self._write_into(self._folder, block)
        rescue = None if is_saved else self._rescue
        is_rescued = rescue is not None and self._write_into(rescue / RAW_FOLDER, block)
        if block is None:
            return
        if is_saved:
            self.problem = None
        elif is_rescued:
            self._rescued_samples += block.length
            self._tell(f"{_NOT_RECORDED} in the survey, but in {rescue}: {self._cause}")
        else:
            self._failed_samples += block.length
            self._tell(f"{_NOT_RECORDED}: {self._cause}")

    def _write_into(self, folder: Path, block: Block | None) -> bool:
        if time.monotonic() < self._retry_at_s.get(folder, 0.0):
            return False
        try:
            self._tend_disk(folder)
            if block is not None and block.visit is not None:
                segment = self._segment_for(folder, block, block.visit)
                segment.append(block)
                self._written[-1] = segment.written
        except Exception as error:  # this thread must outlive anything, or `close` would wait for ever
            if folder == self._folder:
                self._cause = self._cause_of(error)
            self._retry_at_s[folder] = time.monotonic() + _RETRY_AFTER_S
            if self._is_writing_into(folder):
                self._close_segment()
            return False
        return True

    def _is_writing_into(self, folder: Path) -> bool:
        return self._segment is not None and self._segment.written.path.parent == folder

    def _tend_disk(self, folder: Path) -> None:
        if time.monotonic() < self._next_sync_s.get(folder, 0.0):
            return
        if self._segment is not None and self._is_writing_into(folder):
            self._segment.sync()
        is_own = folder == self._folder
        spare_bytes = (
            shutil.disk_usage(folder.parent if is_own else folder.parent.parent).free - RESERVE_BYTES
        )
        if is_own:
            self.disk_left_s = max(0.0, spare_bytes / self._bytes_per_s)
        if spare_bytes <= 0:
            raise OSError("the disk is nearly full, and the rest is kept for readings")
        self._next_sync_s[folder] = time.monotonic() + _SYNC_EVERY_S

    def _segment_for(self, folder: Path, block: Block, visit: Visit) -> _SegmentFile:
        if self._segment is None or not (
            self._is_writing_into(folder) and self._segment.continues_with(block)
        ):
            self._close_segment()
            sample_type = "<f4" if block.samples.dtype == np.float32 else "<f8"
            header = SegmentHeader(
                self._run_id, self._info, block.start_index, visit, self._site_files, sample_type, block.fault
            )
            self._bytes_per_s = header.frame_bytes * self._info.sample_rate_hz
            if folder != self._folder:
                make_rescue_folder(folder.parent)
            self._segment = _SegmentFile(folder, header)
            self._written.append(self._segment.written)
        return self._segment

    def _close_segment(self) -> None:
        segment, self._segment = self._segment, None
        if segment is not None:
            try:
                segment.close()
            except Exception as error:
                self._failures.adopt(Failure(f"the end of a raw segment was not saved: {error}"))
                self._tell(f"{_NOT_RECORDED}: {self._cause_of(error)}")

    def _cause_of(self, error: Exception) -> str:
        if isinstance(error, OSError):
            return error.strerror or str(error)
        self._failures.add("the recorder", error)
        return type(error).__name__

    def _tell(self, problem: str) -> None:
        if problem != self.problem:
            logger.error("%s", problem)
        self.problem = problem
