"""Opening the page on this computer's screen, if it has one."""

import os
import subprocess
import sys
import threading


def open_browser(url: str) -> None:
    if sys.platform not in ("win32", "darwin") and not any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))
    ):
        return
    # Without TERM, `webbrowser` leaves text browsers out. In a session of its own, the browser cannot
    # write on the terminal, and Ctrl-C there does not close it.
    opener = subprocess.Popen(
        [sys.executable, "-I", "-m", "webbrowser", "-t", url],
        env={name: value for name, value in os.environ.items() if name != "TERM"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    threading.Thread(target=opener.wait, name="browser", daemon=True).start()
