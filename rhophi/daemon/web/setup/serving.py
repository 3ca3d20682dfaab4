"""The set-up page and the run take turns at one address."""

import logging
import secrets
import threading
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

from rhophi.core.errors import RhophiError
from rhophi.core.interrupts import stop_on_signals
from rhophi.daemon.web.address import PageSocket
from rhophi.daemon.web.browser import open_browser
from rhophi.daemon.web.server import serving_app
from rhophi.daemon.web.setup.app import build_app
from rhophi.daemon.web.setup.preparation import Preparation
from rhophi.daemon.web.setup.surveys import last_use

_WAIT_S = 0.25  # on Windows, Ctrl-C does not end a wait

logger = logging.getLogger(__name__)


class Start(NamedTuple):
    survey: Path
    web: str | None
    secret: str | None
    is_resumed: bool = False  # without the set-up page


def set_up_and_run(
    site_path: Path,
    out: Path | None,
    web: str | None,
    own_secret: str | None,
    run: Callable[[Start], None],
    *,
    opens_browser: bool,
) -> None:
    """A run that is refused, as by a busy card, leads back to the set-up page with its message."""
    if (web or "").lower() == "off":
        raise RhophiError("setup is a page, so it cannot do with --web off; use rhophi init and rhophi run")
    if site_path.is_dir() or not site_path.parent.is_dir():
        raise RhophiError(f"{site_path} cannot be a site file; name a file in a folder that exists")
    secret, start, refusal = own_secret or secrets.token_urlsafe(9), None, None
    if (last := last_use(site_path, out)) is not None and last.can_resume:
        logger.info("a visit in %s was cut short, so the run starts at once", last.folder)
        start = Start(last.folder, web, own_secret, is_resumed=True)
    while True:
        if start is not None:
            try:
                return run(start)
            except RhophiError as error:
                logger.warning("%s", refusal := str(error))
        with closing(PageSocket(web)) as listener:
            for url in listener.urls(None if own_secret else secret):
                logger.info("the page is at %s", url)
            if opens_browser and start is None:
                open_browser(listener.urls(secret)[0])
            web, survey = listener.address, _prepare(listener, secret, site_path, out, refusal)
        if survey is None:
            return None
        start = Start(survey, web, own_secret if listener.is_loopback else secret)


def _prepare(
    listener: PageSocket, secret: str, site_path: Path, out: Path | None, refusal: str | None
) -> Path | None:
    """The survey folder once Start is pressed; None after Ctrl-C."""
    done = threading.Event()
    with stop_on_signals(done), closing(Preparation(site_path, out, done)) as preparation:
        preparation.start_error = refusal
        with serving_app(listener, partial(build_app, listener, preparation, secret)):
            logger.info("setting up %s; Ctrl-C ends it", site_path)
            while not done.wait(_WAIT_S):
                pass
    return preparation.survey
