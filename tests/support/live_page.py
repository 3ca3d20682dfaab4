"""Driving the live page in a browser."""

import threading
from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import expect

from rhophi.core.failures import Failures
from tests.support.browser import Watch
from tests.support.page import status


@contextmanager
def opened(browser, url, size, *, charts=True):
    with browser.new_context(**size) as context:
        page = context.new_page()
        watch = Watch(page)
        if not charts:  # they take seconds to load
            page.route("**/plotly.min.js", lambda route: route.abort())
        page.goto(url)
        yield page
        assert watch.faults == []
        assert {urlsplit(each).netloc for each in watch.urls} == {urlsplit(url).netloc}


def press(page, name):
    expect(page.locator(".pressed")).to_have_count(0)
    page.get_by_role("button", name=name).first.click()


def fill_in(page, button, *texts):
    press(page, button)
    for number, text in enumerate(texts):
        page.locator("dialog input").nth(number).fill(text)
    page.keyboard.press("Enter")


def numbers(page):
    """Empty while there are none."""
    texts = page.locator("#numbers .value").all_text_contents()
    return [float(text.replace("\N{MINUS SIGN}", "-")) for text in texts if text.strip("\N{EN DASH}")]


class Script:
    """Publishes the same messages over and over, as a daemon would."""

    def __init__(self, sockets, visits=()):
        self._profile = {"line": "", "visits": list(visits)}
        self._sockets, self._done = sockets, threading.Event()
        self._thread = threading.Thread(target=self._run)
        self.messages, self.commands, self.has_samples = {}, [], True

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()

    def _run(self):
        at_s = 0
        with self._sockets.control.serving(self._carry_out, lambda _: self._profile, Failures()):
            while not self._done.wait(0.1):
                at_s += 0.1 * self.has_samples
                for topic, message in list(self.messages.items()):
                    self._sockets.publisher.publish(topic, message | {"time": status("", 1, at_s)["time"]})

    def _carry_out(self, request):
        self.commands.append(request.command)
