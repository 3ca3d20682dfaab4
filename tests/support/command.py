"""The real `rhophi` command, in a process of its own."""

import importlib
import json
import os
import re
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import zmq

RHOPHI = [sys.executable, "-m", "rhophi"]
ANY_PORT = "tcp://127.0.0.1:*"
# For Popen. On Windows, Ctrl-C goes to a whole console, so the process gets a hidden one of its own.
INTERRUPTIBLE = {"creationflags": subprocess.CREATE_NO_WINDOW} if sys.platform == "win32" else {}
_PRESS_CTRL_C = """
import ctypes, sys
windows = ctypes.windll.kernel32
windows.FreeConsole()
assert windows.AttachConsole(int(sys.argv[1])) and windows.SetConsoleCtrlHandler(None, True)
assert windows.GenerateConsoleCtrlEvent(0, 0)
"""


def rhophi(*arguments, cwd=None, env=None, status=0):
    done = subprocess.run(
        [*RHOPHI, *map(str, arguments)],
        cwd=cwd,
        env=env,
        capture_output=True,
        encoding="utf-8",
        timeout=200,
        check=False,
    )
    assert done.returncode == status, done.stderr
    return done


def results(*arguments, **settings):
    return json.loads(rhophi(*arguments, "--format", "json", **settings).stdout)


def mistake(*arguments, **settings):
    """The one line with which a user's mistake is refused."""
    done = rhophi(*arguments, status=2, **settings)
    assert done.stdout == ""
    (line,) = done.stderr.splitlines()
    return line


def ask_to_end(process, how=signal.SIGTERM):
    """For a process started as INTERRUPTIBLE. Windows has only Ctrl-C for that: its SIGTERM kills."""
    if sys.platform == "win32":
        subprocess.run(
            [sys.executable, "-c", _PRESS_CTRL_C, str(process.pid)], capture_output=True, check=True
        )
    else:
        process.send_signal(how)


def query(survey_folder, sql):
    with closing(sqlite3.connect(survey_folder / "survey.db")) as db:
        db.row_factory = sqlite3.Row
        return [dict(row) for row in db.execute(sql)]


def wait_until(condition, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return outcome


@contextmanager
def reserved_port():
    """Nobody is given it as a free port, but a server that asks for it by number can listen there."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        port = holder.getsockname()[1]
        if sys.platform != "linux":  # only Linux lets a second socket bind
            holder.close()
        yield port


def starting_with(folder, code):
    """An environment in which Python runs this code first."""
    (folder / "start").mkdir()
    (folder / "start" / "sitecustomize.py").write_text(code)
    paths = filter(None, [str(folder / "start"), os.environ.get("PYTHONPATH")])
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}


def with_constant(folder, name, value):
    """An environment in which one of the daemon's waiting times is another."""
    module, _, constant = name.rpartition(".")
    assert hasattr(importlib.import_module(module), constant)
    return starting_with(folder, f"import {module}\n{name} = {value!r}\n")


def _refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


class Daemon:
    """`demo`, `run` or `replay` on free ports, with a subscriber that uses nothing but pyzmq."""

    def __init__(self, folder, *arguments, env=None):
        self._log_path, self._out_path = folder / f"daemon-{id(self)}.log", folder / f"daemon-{id(self)}.out"
        command = [*RHOPHI, *map(str, arguments), "--headless", "--publish", ANY_PORT, "--format", "json"]
        command += [] if "--web" in command else ["--web", "127.0.0.1:*"]
        with self._log_path.open("w") as log, self._out_path.open("w") as out:
            self.process = subprocess.Popen(
                command, cwd=folder, env=env, stdout=out, stderr=log, **INTERRUPTIBLE
            )
        self._context = zmq.Context()
        self._context.linger = 0
        self._subscriber = self._context.socket(zmq.SUB)
        self._subscriber.rcvhwm = 0  # nothing is dropped while the test is busy elsewhere

    def __enter__(self):
        try:
            self.publish, self.control = wait_until(self._endpoints).groups()
        except BaseException:
            self.__exit__()
            raise
        self._subscriber.subscribe(b"")
        self._subscriber.connect(self.publish)
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self._context.destroy()

    @property
    def log(self):
        return self._log_path.read_text("utf-8")

    @property
    def _last_words(self):
        """Without the readings, thousands of which would bury the name of the test that failed."""
        return "\n".join([line for line in self.log.splitlines() if "  rho_a " not in line][-30:])

    @property
    def page_url(self):
        return wait_until(lambda: re.search(r"the page is at (\S+)\n", self.log))[1]

    def _endpoints(self):
        is_running = self.process.poll() is None
        found = re.search(r"publishing on (\S+), taking commands on (\S+)\n", self.log)
        assert found or is_running, self._last_words
        return found

    def receive(self, topic, accept=lambda _message: True, timeout_s=30):
        deadline = time.monotonic() + timeout_s
        while self._subscriber.poll(max(0, int(1000 * (deadline - time.monotonic())))):
            name, content = self._subscriber.recv_multipart()
            message = json.loads(content, parse_constant=_refuse_constant)
            if name.decode() == topic and accept(message):
                return message
        raise AssertionError(f"no such {topic} message came; the daemon said:\n{self._last_words}")

    def problem(self, words):
        """The next status that has such a problem."""
        return self.receive("status", lambda status: words in " ".join(status["problems"]))

    def resumed(self):
        """The next status after a gap in which the source has no problem. A silent rig has its own."""
        return self.receive(
            "status",
            lambda status: status["gap_count"] and all(": dead," in each for each in status["problems"]),
        )

    def settled(self, station=None):
        """The next `impedance` message without any flag."""
        return self.receive(
            "impedance",
            lambda each: (
                station in (None, each["station"]) and not any(row["flags"] for row in each["readings"])
            ),
        )

    def request(self, *frames, **fields):
        with self._context.socket(zmq.REQ) as client:
            client.connect(self.control)
            client.send_multipart(frames or [json.dumps(fields).encode()])
            assert client.poll(20000), self._last_words
            return client.recv_json()

    def finish(self, how=signal.SIGTERM, status=0):
        """End it, or with None wait for its end, and return the final readings that it prints."""
        if how is not None:
            ask_to_end(self.process, how)
        assert self.process.wait(60) == status, self._last_words
        return json.loads(self._out_path.read_text("utf-8"))
