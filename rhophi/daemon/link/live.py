"""Pairing with a running daemon, on a thread of its own so that nothing local ever waits for it."""

import threading
import time
from collections import deque
from dataclasses import dataclass
from pathlib import Path

from rhophi.core.failures import Failures
from rhophi.core.stream import Block, Visit
from rhophi.daemon.link.subscriber import RemoteRecorder, SampleSubscriber
from rhophi.dsp.remote.pairing import Pairing
from rhophi.dsp.remote.sites import SiteStream, check_local
from rhophi.survey.link import PAIRING, Paired

_QUEUE_BLOCKS = 400
_POLL_S = 0.1
_LAST_SAMPLES_WAIT_S = 2.0
_REPORTING_SHARE = 0.2  # of this thread's time, at most, so that a slow computer still keeps up
_FAST_CLOCK = 1.01


@dataclass
class _Work:
    visit: Visit
    pairing: Pairing
    sample_rate_hz: float
    queued: deque[Block]
    is_over: bool = False
    deadline_s: float | None = None  # for the remote samples that go with the last local ones


class LiveLink:
    """With a `folder`, the remote samples that arrive during visits are recorded there."""

    def __init__(self, endpoint: str, folder: Path | None, failures: Failures) -> None:
        self._failures = failures
        self._listener = SampleSubscriber(endpoint)
        self._recorder = RemoteRecorder(folder) if folder else None
        self._works: deque[_Work] = deque()
        self._current: _Work | None = None
        self._finals: deque[Paired] = deque()
        self._news: deque[Paired] = deque(maxlen=1)
        self._news_due_s = 0.0
        self._pairing_problem: str | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="link", daemon=True)
        self._thread.start()

    @property
    def problem(self) -> str | None:
        recording = self._recorder.problem if self._recorder else None
        return self._listener.problem or self._pairing_problem or recording

    def check_suits(self, local: SiteStream) -> None:
        check_local(local)

    def begin(self, visit: Visit, local: SiteStream, begun: Pairing | None = None) -> None:
        pairing = begun or Pairing(local)
        if self._current is not None:
            self._current.pairing = pairing
            return
        # When the queue is full its oldest block goes, which is a gap for the pairing alone.
        self._current = _Work(visit, pairing, local.info.sample_rate_hz, deque(maxlen=_QUEUE_BLOCKS))
        self._works.append(self._current)

    def feed(self, block: Block) -> None:
        if self._current is not None:
            self._current.queued.append(block)

    def end(self) -> None:
        if self._current is not None:
            self._current.is_over, self._current = True, None

    def results(self, *, fresh: bool, wait: bool = False) -> list[Paired]:
        while wait and self._works and self._thread.is_alive():
            time.sleep(_POLL_S / 4)
        news = [self._news.popleft()] if fresh and self._news else []
        finals = [self._finals.popleft() for _ in range(len(self._finals))]
        return finals + [each for each in news if self._current and each.visit == self._current.visit]

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._listener.close()
        if self._recorder is not None:
            self._recorder.close()

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                self._take_turn()
            except Exception as error:  # whatever the other site sent, this one must go on measuring
                self._failures.add(PAIRING, error)
                while self._works:
                    self._finals.append(Paired(self._works.popleft().visit, None, final=True))
                self._closing.wait(_POLL_S)

    def _take_turn(self) -> None:
        received, works = self._listener.receive(_POLL_S), list(self._works.copy())
        if received is not None:
            is_used = [work.pairing.feed_remote(*received) for work in works]
            if any(is_used) and self._recorder and self._listener.description:
                self._recorder.record(self._listener.description, received[1])
        for work in works:
            is_over = work.is_over  # read first: no block is queued after it is set
            for _ in range(len(work.queued)):
                block = work.queued.popleft()
                work.pairing.feed_local(block)
                if self._recorder is not None:
                    self._recorder.allowance_s += _FAST_CLOCK * block.length / work.sample_rate_hz
            if not is_over:
                self._pairing_problem = work.pairing.problem
                self._offer_news(work)
            elif work is self._works[0] and self._may_finish(work, is_idle=received is None):
                work.pairing.finish()
                self._finals.append(Paired(work.visit, work.pairing.results(), final=True))
                self._works.popleft()
                self._pairing_problem = None

    def _offer_news(self, work: _Work) -> None:
        started_s = time.monotonic()
        if started_s >= self._news_due_s and (news := work.pairing.results(only_fresh=True)):
            self._news.append(Paired(work.visit, news, final=False))
            self._news_due_s = started_s + (time.monotonic() - started_s) / _REPORTING_SHARE

    def _may_finish(self, work: _Work, *, is_idle: bool) -> bool:
        lead_s = work.pairing.lead_s
        if lead_s is None or lead_s > work.pairing.margin_s or (is_idle and self._listener.is_silent):
            return True
        work.deadline_s = work.deadline_s or time.monotonic() + _LAST_SAMPLES_WAIT_S
        return time.monotonic() > work.deadline_s
