"""Running the daemon in the foreground, with a view, until it ends or is interrupted."""

import functools
import itertools
import logging
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from rhophi.core.failures import Failures
from rhophi.core.interrupts import refusing_suspension, stop_on_signals
from rhophi.core.reading import Truth
from rhophi.core.report import Report
from rhophi.daemon.awake import staying_awake
from rhophi.daemon.instrument import Instrument, Sockets
from rhophi.daemon.live_store import LiveStore
from rhophi.daemon.review import keep_page
from rhophi.daemon.waiting import AwaitedJobs, Waiting
from rhophi.daemon.web.address import PageSocket
from rhophi.daemon.web.browser import open_browser
from rhophi.daemon.web.relay import Daemon
from rhophi.daemon.web.server import serving_page
from rhophi.daemon.web.survey.shown import ShownSurvey
from rhophi.dsp.calibration.description import log_chains
from rhophi.dsp.pipeline import check_suits
from rhophi.survey.jobs import Job, paired
from rhophi.survey.remote import Remote

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Service:
    out: Path | None  # without a survey folder, nothing is kept
    publish: str
    control: str | None
    web: str | None  # HOST:PORT or "off"; None for the default
    share: str | None
    secret: str | None
    seconds: float | None
    opens_browser: bool = False
    keeps_page: bool = False  # when the source has ended by itself


def serve(
    jobs: Iterable[Job] | AwaitedJobs,
    service: Service,
    remote: Remote | None,
    failures: Failures,
    view: Callable[[str, threading.Event], object],
    truth: Truth | None = None,
    *,
    conclude: Callable[[list[Report]], object],
) -> None:
    """`view` follows the published stream until its event is set. `conclude` gets the final reports."""
    stop, reports = threading.Event(), []
    shown = ShownSurvey(is_kept=service.out is not None)
    with ExitStack() as lasting, ExitStack() as stack:
        sockets = Sockets(service.publish, service.control, service.secret, service.share)
        stack.callback(sockets.close)
        is_web_off = (service.web or "").lower() == "off"
        listener = None if is_web_off else lasting.enter_context(closing(PageSocket(service.web)))

        @functools.cache
        def protect_run() -> None:
            """This outlasts the store: a closing terminal hangs up twice, and saving takes a while."""
            stack.enter_context(stop_on_signals(stop))
            stack.enter_context(refusing_suspension())
            stack.enter_context(staying_awake())

        @functools.cache
        def open_views() -> None:
            _announce(sockets, service)
            stack.enter_context(_viewing(sockets.publisher.endpoint, view))
            if listener is not None:
                daemon = Daemon(sockets.publisher.endpoint, sockets.control.endpoint, sockets.secret)
                stack.callback(lasting.enter_context(serving_page(listener, daemon, truth, shown)))
                _announce_page(listener, sockets, service)

        if isinstance(jobs, AwaitedJobs):
            protect_run()
            jobs = Waiting(jobs, sockets, stop).until_opened(failures, open_views)
        store = None
        for job in itertools.takewhile(lambda _: not stop.is_set(), (paired(each, remote) for each in jobs)):
            with closing(job.source):
                check_suits(job.setup, job.source.info)  # before any folder is made, or run stored
                if store is None:
                    folder = service.out or Path(
                        lasting.enter_context(tempfile.TemporaryDirectory(prefix="rhophi-"))
                    )
                    protect_run()
                    store = stack.enter_context(closing(LiveStore(folder, failures)))
                    shown.folder = folder
                    _announce_source(job)
                    open_views()
                instrument = Instrument(job, store, sockets, stop)
                reports += instrument.run(record_raw=service.out is not None, limit_s=service.seconds)
        stack.close()
        if service.out is None:
            failures.keep_with(None)  # the log goes with the temporary folder
        conclude(reports)
        if shown.is_wanted or (service.keeps_page and listener is not None and not stop.is_set()):
            keep_page(shown)


def _announce_source(job: Job) -> None:
    info = job.source.info
    logger.info("reading %d inputs at %g Hz from %s", info.input_count, info.sample_rate_hz, info.description)
    log_chains(job.setup, [info])


def _announce(sockets: Sockets, service: Service) -> None:
    logger.info(
        "publishing on %s, taking commands on %s", sockets.publisher.endpoint, sockets.control.endpoint
    )
    if sockets.sharing is not None:
        logger.info("sharing samples on %s", sockets.sharing.endpoint)
    if sockets.control.secret is not None and service.secret is None:
        logger.info("commands need --secret %s", sockets.control.secret)
    out = service.out
    logger.info("%s; Ctrl-C ends the run", f"saving to {out}" if out else "saving nothing (see --out)")


def _announce_page(listener: PageSocket, sockets: Sockets, service: Service) -> None:
    # A secret of the user's own stays out of the log; the page asks for it.
    for url in listener.urls(None if service.secret else sockets.secret):
        logger.info("the page is at %s", url)
    if service.opens_browser:
        open_browser(listener.urls(sockets.secret)[0])


@contextmanager
def _viewing(publish_endpoint: str, view: Callable[[str, threading.Event], object]) -> Iterator[None]:
    done = threading.Event()
    thread = threading.Thread(target=view, args=(publish_endpoint, done), name="view", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(timeout=1.0)
