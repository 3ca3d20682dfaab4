"""The real `rhophi` command, in a process of its own."""

import json
import re
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import zmq

RHOPHI = [sys.executable, "-m", "rhophi"]
ANY_PORT = "tcp://127.0.0.1:*"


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


def _refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


class Daemon:
    """`demo`, `run` or `replay` on free ports, with a subscriber that uses nothing but pyzmq."""

    def __init__(self, folder, *arguments, env=None):
        self._log_path, self._out_path = folder / f"daemon-{id(self)}.log", folder / f"daemon-{id(self)}.out"
        command = [*RHOPHI, *map(str, arguments), "--headless", "--publish", ANY_PORT, "--format", "json"]
        command += [] if "--web" in command else ["--web", "127.0.0.1:*"]
        with self._log_path.open("w") as log, self._out_path.open("w") as out:
            self.process = subprocess.Popen(command, cwd=folder, env=env, stdout=out, stderr=log)
        self._context = zmq.Context()
        self._context.linger = 0
        self._subscriber = self._context.socket(zmq.SUB)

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
    def page_url(self):
        return wait_until(lambda: re.search(r"the page is at (\S+)\n", self.log))[1]

    def _endpoints(self):
        found = re.search(r"publishing on (\S+), taking commands on (\S+)\n", self.log)
        assert found or self.process.poll() is None, self.log
        return found

    def receive(self, topic, accept=lambda _message: True, timeout_s=30):
        deadline = time.monotonic() + timeout_s
        while self._subscriber.poll(max(0, int(1000 * (deadline - time.monotonic())))):
            name, content = self._subscriber.recv_multipart()
            message = json.loads(content, parse_constant=_refuse_constant)
            if name.decode() == topic and accept(message):
                return message
        raise AssertionError(f"no such {topic} message came; the daemon said:\n{self.log}")

    def settled(self, station=None):
        """The next `impedance` message without any flag."""
        return self.receive(
            "impedance",
            lambda each: (
                station in (None, each["station"]) and not any(row["flags"] for row in each["readings"])
            ),
        )

    def request(self, *frames, **fields):
        with self._context.socket(zmq.REQ) as socket:
            socket.connect(self.control)
            socket.send_multipart(frames or [json.dumps(fields).encode()])
            assert socket.poll(20000), self.log
            return socket.recv_json()

    def finish(self, how=signal.SIGTERM):
        """End it, or with None wait for its end, and return the final readings that it prints."""
        if how is not None:
            self.process.send_signal(how)
        assert self.process.wait(60) == 0, self.log
        return json.loads(self._out_path.read_text("utf-8"))
