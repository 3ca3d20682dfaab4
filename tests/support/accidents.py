"""A survey day with random accidents, played against the real daemon. Each is cured as its message says."""

import os
import random
import signal
import time
from collections import Counter
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

from rhophi.core.errors import RhophiError
from tests.support.command import wait_until
from tests.support.day_record import (
    LEAST_FOR_A_READING_S,
    PlayedVisit,
    Span,
    lacks,
    lost_signal_s,
    messages,
    visits_with_gaps,
)
from tests.support.disks import PoweredDisk, fill
from tests.support.field_rig import PATIENCE_S, RATE_HZ, FieldDaemon, NumberingConverter
from tests.support.surveys import DAMAGES, command

ACCIDENTS = ("kill", "power cut", "full disk", "lost database", "lost log", "paused terminal", "restart")
_IN_THE_CABLE_S = 0.1
_DISK_BYTES = 400_000_000  # the recorder keeps half of that free
_GROUNDS_OHM_M = (10, 20, 40, 80, 160, 320, 640)


@dataclass
class Outcome:
    faults: list[str] = field(default_factory=list)
    losses_s: list[tuple[str, float]] = field(default_factory=list)  # of signal, with the accident
    visits: int = 0
    marks: int = 0
    rebuilds: int = 0


def play_day(folder, seed, accidents, max_loss_s=1.0):
    with ExitStack() as stack:
        disks = [stack.enter_context(PoweredDisk(folder / name, _DISK_BYTES)) for name in ("card", "home")]
        stack.enter_context(patch.dict(os.environ, RHOPHI_RESCUE=str(disks[1].folder)))
        day = _Day(
            folder, disks, stack.enter_context(closing(NumberingConverter())), random.Random(seed), max_loss_s
        )
        stack.callback(day.close)
        for number, accident in enumerate(accidents, 1):
            day.suffer(number, accident)
        day.finish()
        return day.outcome


class _Day:
    def __init__(self, folder, disks, converter, rng, max_loss_s):
        self._max_loss_s = max_loss_s
        self._folder, self._disks, self._converter, self._rng = folder, disks, converter, rng
        self._survey = disks[0].folder / "survey"
        (folder / "site.toml").write_text(converter.site)
        self._daemon = self._current = self._cut_short = None
        self._visits, self._number, self._accident = {}, 0, None
        self.outcome, self.label = Outcome(), ""

    def close(self):
        if self._daemon is not None:
            daemon, self._daemon = self._daemon, None
            daemon.close()
            with (self._folder / "screen.txt").open("a") as log:
                log.write(f"{daemon.screen}--- {self.label}: status {daemon.process.returncode}\n")
            if "Traceback" in daemon.screen:
                self._fault("the daemon printed a traceback")

    def suffer(self, number, accident):
        self._number, self._accident, self.label = number, accident, f"accident {number}, {accident}"
        if self._daemon is None:
            self._start()
        self._work()
        getattr(self, f"_{accident.replace(' ', '_')}")()
        if self._daemon is None:  # in the field she often measures on, and leaves the cure for later
            self._check(cures=self._rng.random() < 0.5)

    def finish(self):
        self._number, self._accident, self.label = 0, "restart", "the end of the day"
        if self._daemon is not None:
            self._end(signal.SIGINT)
        self._check(cures=True)
        with_gaps = visits_with_gaps(self._survey)
        losses_s = Counter()
        for visit, span, lost_s in lost_signal_s(self._survey, self._visits):
            if span.accident:
                losses_s[span.accident] += lost_s
            elif lost_s:
                self._fault(f"{visit} lacks {lost_s} s of signal, with no accident near")
        for (number, accident), lost_s in losses_s.items():
            self.outcome.losses_s.append((accident, lost_s))
            if lost_s > self._max_loss_s:
                self._fault(f"accident {number}, {accident}, cost {lost_s} s of signal")
        for visit in self._visits.values():
            parts = [span for span in visit.spans if span.end - span.first > self._max_loss_s * RATE_HZ]
            if len(parts) > 1 and visit.number not in with_gaps:
                self._fault(f"{visit} was interrupted, but has no gap")
        self.outcome.visits = len(self._visits)

    def _kill(self):
        self._end(signal.SIGKILL)

    def _restart(self):
        self._end(self._rng.choice([signal.SIGINT, signal.SIGTERM]), status=0)

    def _power_cut(self):
        if self._rng.random() < 0.2:  # she has just ended the run
            self._end(signal.SIGINT, status=0)
        else:
            self._end(signal.SIGKILL)
        for disk in self._disks:
            disk.cut_power()
        for disk in self._disks:
            disk.restart()

    def _lost_log(self):
        self._end(signal.SIGKILL)
        for ending in ("wal", "shm"):
            (self._survey / f"survey.db-{ending}").unlink(missing_ok=True)

    def _lost_database(self):
        if self._rng.random() < 0.25:
            (self._survey / "survey.db").unlink()
            self._work()
            self._end(signal.SIGINT)
        else:
            self._end(self._rng.choice([signal.SIGINT, signal.SIGKILL]))
            DAMAGES[self._rng.choice(list(DAMAGES))](self._survey / "survey.db", self._rng)

    def _full_disk(self):
        films = self._disks[0].folder / "films"
        fill(films)
        self._work()
        self._work()
        if not any("full" in each or "space" in each for each in self._daemon.ask("status")["problems"]):
            self._fault("the status does not say that the disk is full")
        ending = self._rng.choice([None, signal.SIGINT, signal.SIGKILL])
        if ending is None:
            films.unlink()
            self._work()
        self._end(ending or signal.SIGINT, status=None if ending == signal.SIGKILL else 1)
        films.unlink(missing_ok=True)

    def _paused_terminal(self):
        self._daemon.pause_terminal()
        self._work()
        self._work()
        if self._rng.random() < 0.5:
            self._daemon.pause_terminal(False)
        else:
            self._end(self._rng.choice([signal.SIGTERM, signal.SIGKILL]))

    def _start(self):
        left, self._cut_short = self._cut_short, None
        if left is None:
            self._walk()
        before_s = time.time()
        self._daemon = FieldDaemon(self._folder / "site.toml", self._survey)
        status = self._daemon.ask("status")
        if left is not None and (status["visit"], status["station"]) == (left.number, left.station):
            self._current = left
            left.spans.append(Span(self._converter.sent))
            return
        if left is not None and left.must_have_a_reading:
            self._fault(f"{left} was not resumed")
        self._begun(status, before_s, is_repeat=left is not None and status["station"] == left.station)

    def _work(self):
        """A station or none, and then some time, a mark or a stop, so that an accident can hit anywhere."""
        rng = self._rng
        if self._current is None or rng.random() < 0.7:
            if self._current is not None:
                self._measure(LEAST_FOR_A_READING_S + rng.random())
                self._mark()
            self._move(rng.choice(["next", "next", "walk", "walk", "repeat"]))
        time.sleep(max(0, rng.uniform(-0.5, 2.5)))
        if rng.random() < 0.2:
            self._stop()
        self._mark()

    def _measure(self, seconds):
        span = self._current.spans[-1]
        wait_until(lambda: self._converter.sent - span.first >= seconds * RATE_HZ, PATIENCE_S)

    def _move(self, how):
        if how == "walk":
            self._stop()
            self._walk()
        self._settle()
        before_s = time.time()
        self._begun(self._daemon.ask("next" if how == "walk" else how), before_s, is_repeat=how == "repeat")

    def _walk(self):
        converter = self._converter
        converter.rho_ohm_m = self._rng.choice(
            [each for each in _GROUNDS_OHM_M if each != converter.rho_ohm_m]
        )
        if self._daemon is not None:
            self._let_arrive()

    def _stop(self):
        self._settle()
        self._daemon.ask("stop")

    def _settle(self):
        """Before a command ends the visit. Scans still in the cable then belong to neither side."""
        if self._current is not None:
            self._current.spans[-1].end = self._converter.sent
            self._current = None
            self._let_arrive()

    def _let_arrive(self):
        """Until the daemon has had every scan that was sent so far."""
        now = datetime.now(UTC) + timedelta(seconds=_IN_THE_CABLE_S)
        wait_until(lambda: datetime.fromisoformat(self._daemon.ask("status")["time"]) > now, PATIENCE_S)

    def _begun(self, status, before_s, *, is_repeat):
        number, station = status["visit"], status["station"]
        if number <= max(self._visits, default=0):
            raise AssertionError(f"{self.label}: the number {number} was given twice")
        if not is_repeat and any(each.station == station for each in self._visits.values()):
            self._fault(f"the name {station} was given twice")
        visit = PlayedVisit(
            number, station, self._converter.rho_ohm_m, before_s, [Span(self._converter.sent)]
        )
        self._current = self._visits[number] = visit

    def _mark(self):
        rng = self._rng
        visit = self._visits[max(self._visits) if rng.random() < 0.7 else rng.choice(list(self._visits))]
        kind = rng.choice(["note", "note", "position", "position", "reject", "accept", None, None])
        text, place = (
            f"note {rng.randrange(10**6)}",
            (rng.randrange(1, 80) + 0.5, rng.randrange(-170, 170) + 0.25),
        )
        if kind is None:
            return
        arguments = {
            "note": {"text": text},
            "position": {"latitude_deg": place[0], "longitude_deg": place[1]},
        }.get(kind, {})
        is_ending = kind == "reject" and visit is self._current
        if is_ending:
            self._settle()
        try:
            self._daemon.ask(kind, visit=visit.number, **arguments)
        except RhophiError as error:  # a mark that was refused is not lost, but must then have no effect
            if self._accident != "full disk":
                self._fault(f"{kind} on {visit} was refused: {error}")
            if is_ending:
                self._daemon.ask("stop")
            return
        self.outcome.marks += 1
        if kind == "note":
            visit.notes.append(text)
        elif kind == "position":
            visit.position = place
        else:
            visit.rejected = kind == "reject"

    def _end(self, how, status=None):
        process, visit = self._daemon.process, self._current
        process.send_signal(how)
        if visit is not None:
            visit.spans[-1].end = self._converter.sent
        for span in (each.spans[-1] for each in self._visits.values()):
            if self._converter.sent - span.end < 2 * self._max_loss_s * RATE_HZ:
                span.accident = span.accident or (self._number, self._accident)
        self._current, self._cut_short = None, visit if how == signal.SIGKILL else None
        ended = process.wait(PATIENCE_S)
        if status not in (None, ended):
            self._fault(f"the daemon ended with status {ended}, not {status}")
        self.close()

    def _check(self, *, cures):
        found, said = lacks(self._survey, self._visits, self._folder / "copy")
        names_cure = f"rhophi rebuild {self._survey}" in said
        if not names_cure:
            for each in found:
                self._fault(f"silently, {each}")
        elif cures:
            self.outcome.rebuilds += 1
            with messages() as told:
                command("rebuild", self._survey)
            found, said = lacks(self._survey, self._visits, self._folder / "copy")
            for each in found + [said] * ("rhophi rebuild" in said):
                self._fault(f"after the cure, {each} (rebuild said: {' '.join(told) or 'nothing'})")

    def _fault(self, text):
        self.outcome.faults.append(f"{self.label}: {text}")
