"""What the live page costs the daemon, on 16 carriers x 5 channels at 192 kHz. Linux only.

Needs the `test` extra and chromium.
"""

import argparse
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import psutil
from playwright.sync_api import sync_playwright

from rhophi.daemon.web.address import PageSocket
from rhophi.daemon.web.relay import Daemon
from rhophi.daemon.web.server import serving_page

SCENE = Path(__file__).with_name("carriers.toml")
WARM_UP_S = 10
STALLED_BROWSERS = 10
CHROMIUM_FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


@contextmanager
def demo(awaited, *arguments):
    """Yields the process, and the groups of the pattern `awaited` in its log."""
    command = [sys.executable, "-m", "rhophi", "demo", "--headless", "--publish", "tcp://127.0.0.1:*"]
    with tempfile.NamedTemporaryFile() as log:
        process = psutil.Popen([*command, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=log)
        try:
            while not (found := re.search(awaited, text := Path(log.name).read_text("utf-8"))):
                if process.poll() is not None:
                    sys.exit(text)
                time.sleep(0.02)
            yield process, found.groups()
        finally:
            process.terminate()
            process.wait()


def measure(name, seconds):
    """The page's server runs in this process, so that its cost stands apart from the daemon's."""
    own = psutil.Process()
    time.sleep(WARM_UP_S)
    cpu_s, memory = time.process_time(), own.memory_info().rss
    time.sleep(seconds)
    percent, growth_mb = 100 * (time.process_time() - cpu_s) / seconds, (own.memory_info().rss - memory) / 1e6
    print(f"{name}: {percent:.2f} % of a core, memory {growth_mb:+.1f} MB")


def stall(url):
    """Asks for a megabyte over and over, and reads nothing."""
    connection = socket.create_connection(("127.0.0.1", urlsplit(url).port))
    connection.setblocking(False)
    with suppress(BlockingIOError):
        connection.sendall(b"GET /state HTTP/1.1\r\nHost: localhost\r\n\r\n" * 1000)
    return connection


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60, help="of each measurement")
    seconds = parser.parse_args().seconds
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)
        page = browser.new_page()
        endpoints = r"publishing on (\S+), taking commands on (\S+)\n"
        with (
            demo(endpoints, "--scene", SCENE, "--web", "off") as (_, (publish, control)),
            closing(PageSocket("127.0.0.1:*")) as listener,
            serving_page(listener, Daemon(publish, control, "")),
        ):
            (url,) = listener.urls(None)
            measure("no browser", seconds)
            page.goto(url)
            measure("one browser", seconds)
            browser.close()
            stalled = [stall(url) for _ in range(STALLED_BROWSERS)]
            measure(f"{len(stalled)} stalled browsers, while their buffers fill", seconds)
            measure("and from then on", seconds)
        for connection in stalled:
            connection.close()


if __name__ == "__main__":
    main()
