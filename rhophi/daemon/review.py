"""The page on a survey that no daemon has."""

import logging
import secrets
import threading
from contextlib import closing
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.interrupts import stop_on_signals
from rhophi.daemon.web.address import PageSocket
from rhophi.daemon.web.board import Board
from rhophi.daemon.web.browser import open_browser
from rhophi.daemon.web.server import serving_survey
from rhophi.daemon.web.survey.shown import ShownSurvey
from rhophi.survey.database import survey_folder

_WAIT_S = 0.25  # on Windows, Ctrl-C does not end a wait

logger = logging.getLogger(__name__)


def open_survey(survey: Path, web: str | None, secret: str | None, *, opens_browser: bool) -> None:
    """Until Ctrl-C. A damaged survey opens too, since the page can rebuild it."""
    shown = ShownSurvey(survey_folder(survey), is_running=False)
    if (web or "").lower() == "off":
        raise RhophiError("open only serves the page; leave out --web off")
    own_secret, stop = secret or secrets.token_urlsafe(9), threading.Event()
    with (
        closing(PageSocket(web)) as listener,
        stop_on_signals(stop),
        serving_survey(listener, shown, own_secret, Board()),
    ):
        for url in listener.urls(None if secret else own_secret):
            logger.info("the page is at %s", url)
        logger.info("showing %s; Ctrl-C closes it", shown.folder)
        if opens_browser:
            open_browser(listener.urls(own_secret)[0])
        _wait_for(stop)


def keep_page(shown: ShownSurvey) -> None:
    """After a run, until Ctrl-C."""
    with stop_on_signals(stop := threading.Event()):
        shown.is_running = False
        logger.info("the page stays up, to look at the results; Ctrl-C closes it")
        _wait_for(stop)


def _wait_for(stop: threading.Event) -> None:
    while not stop.wait(_WAIT_S):
        pass
