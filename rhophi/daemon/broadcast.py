"""Each report into the store and then onto the wire, and the last of them for a late joiner."""

import statistics
import time
from collections.abc import Callable

from rhophi.core.report import Report
from rhophi.core.stream import Visit
from rhophi.core.tables.transmitters import CarrierRow
from rhophi.core.tables.verdict import VerdictRow
from rhophi.daemon.publisher import Publisher
from rhophi.daemon.sockets import MESSAGE_VERSION, Message
from rhophi.survey.store import Store

_STORE_VERDICT_EVERY_S = 60.0  # while only its figures change


class Broadcast:
    def __init__(self, store: Store, publisher: Publisher, is_stray: Callable[[Visit], bool]) -> None:
        """A stray visit is only stored: views would take its higher number for the visit under way."""
        self._store, self._publisher, self._is_stray = store, publisher, is_stray
        self._latest: dict[tuple[str, str], Message] = {}  # by topic and estimator
        self._visit_number = 0
        self._rejected: Visit | None = None
        self._last_verdict: tuple[Visit, Report, bool] | None = None
        self._stored_gist: object = None
        self._verdict_due_s = 0.0
        self.clock_error_ppm: float | None = None

    def follow(self, visit: Visit | None) -> None:
        """A new visit makes the earlier ones' messages old."""
        if visit is not None and visit.number > self._visit_number and not self._is_stray(visit):
            self._visit_number = visit.number
            self._latest.clear()

    def deliver(self, visit: Visit, report: Report, final: bool) -> None:
        if self._is_stray(visit):
            self._store.add_report(visit, report, final)
            return
        self.follow(visit)
        seq = None if report.is_from_monitor else self._publisher.next_seq("impedance")
        verdicts = report.rows(VerdictRow)
        if not verdicts or self._is_worth_storing(visit, verdicts[0]) or final:
            self._store.add_report(visit, report, final, seq)
        if verdicts and visit.number == self._visit_number:
            self._last_verdict = visit, report, final
        self._publish(visit, report, final)

    def mark(self, visit: Visit | None, *, is_rejected: bool) -> None:
        """The latest visit's verdict goes out again when it is rejected or accepted."""
        was, self._rejected = self._rejected, visit if is_rejected else None
        if was != self._rejected and self._last_verdict is not None and self._last_verdict[0] == visit:
            self._publish(*self._last_verdict)

    def _is_worth_storing(self, visit: Visit, verdict: VerdictRow) -> bool:
        """After a crash the last one stored must not be better than the truth."""
        gist, now_s = (visit, verdict.level, verdict.headline, verdict.flags), time.monotonic()
        if gist == self._stored_gist and now_s < self._verdict_due_s:
            return False
        self._stored_gist, self._verdict_due_s = gist, now_s + _STORE_VERDICT_EVERY_S
        return True

    def _publish(self, visit: Visit, report: Report, final: bool) -> None:
        if visit == self._rejected:
            report = report.with_rows([row.as_rejected() for row in report.rows(VerdictRow)])
        envelope: Message = {"time": report.time, "station": report.station, "visit": visit.number}
        envelope |= {"estimator": report.estimator, "final": final}
        for table, rows in report.tables.items():
            topic, key = ("impedance", "readings") if table == "readings" else (table, "rows")
            message = self._publisher.publish(topic, envelope | {key: rows})
            if visit.number == self._visit_number:
                self._latest[topic, report.estimator] = message
        # The median ignores a transmitter that is itself off its nominal frequency.
        errors_ppm = [row.clock_error_ppm for row in report.rows(CarrierRow)]
        if known_ppm := [each for each in errors_ppm if each is not None]:
            self.clock_error_ppm = statistics.median(known_ppm)

    def latest(self) -> Message:
        """The last message of each topic and estimator, and all their readings. For any thread."""
        messages: list[Message] = [
            {"topic": topic, "version": MESSAGE_VERSION} | message
            for (topic, _), message in self._latest.copy().items()
        ]
        readings = [row for message in messages for row in message.get("readings", [])]
        return {"readings": readings, "messages": messages}
