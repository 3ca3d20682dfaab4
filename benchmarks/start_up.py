"""How soon `--help` answers, and `demo` shows its first number. Run as `python -m benchmarks.start_up`."""

import statistics
import subprocess
import sys
import time

from benchmarks.page import demo
from tests.support.browser import chromium
from tests.support.command import RHOPHI

RUNS = 7
TARGET_HELP_S, TARGET_READING_S = 0.4, 3.0
# Playwright's own waiting looks only twice a second.
_NUMBER_IS_SHOWN = """() => new Promise((resolve) => setInterval(
    () => document.querySelector("#first .error").textContent.includes("±") && resolve(), 10))"""


def help_s():
    started_s = time.monotonic()
    subprocess.run([*RHOPHI, "--help"], check=True, capture_output=True)
    return time.monotonic() - started_s


def terminal_s():
    started_s = time.monotonic()
    with demo(r"rho_a \d+ ±", "--web", "127.0.0.1:*"):
        return time.monotonic() - started_s


def page_s(browser):
    with browser.new_page() as page:
        started_s = time.monotonic()
        with demo(r"the page is at (\S+)\n", "--web", "127.0.0.1:*") as (_, (url,)):
            page.goto(url)
            page.evaluate(_NUMBER_IS_SHOWN)
            return time.monotonic() - started_s


def report(name, measure, target_s):
    first_s, *times_s = (measure() for _ in range(RUNS + 1))  # the first may have to compile bytecode
    median_s = statistics.median(times_s)
    print(
        f"{name}: median {median_s:.2f} s, worst {max(times_s):.2f} s, after a first run of {first_s:.2f} s"
    )
    return median_s < target_s


def main():
    met = [report("--help", help_s, TARGET_HELP_S), report("terminal", terminal_s, TARGET_READING_S)]
    with chromium() as browser:
        met.append(report("page, in a running browser", lambda: page_s(browser), TARGET_READING_S))
    sys.exit(0 if all(met) else "a target is missed")


if __name__ == "__main__":
    main()
