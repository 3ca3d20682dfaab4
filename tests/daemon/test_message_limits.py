"""Whole messages are limited on every socket, and ZeroMQ's own clients are understood."""

import itertools
import json
import socket
import struct
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
import zmq

from rhophi.core.errors import RhophiError
from rhophi.core.failures import Failures
from rhophi.daemon.client import Subscription, send_command
from rhophi.daemon.control_server import ControlServer
from rhophi.daemon.publisher import Publisher
from rhophi.daemon.zmtp.listener import MAX_PEERS
from tests.support.command import ANY_PORT, Daemon, starting_with, wait_until
from tests.support.outside import require_posix
from tests.support.page import fetch

PADDING = [b" " * 60_000] * 1700  # 102 MB
MAX_GROWTH_MB = 25

# Loopback is all that a test may use, so it is taken for the network.
NEEDING_THE_SECRET = "import rhophi.daemon.control_server as server\nserver.is_local = lambda _: False\n"


@pytest.fixture
def context():
    made = zmq.Context()
    made.linger, made.rcvtimeo = 0, 60_000
    yield made
    made.destroy()


def peak_mb(daemon):
    status = Path(f"/proc/{daemon.process.pid}/status")
    if not status.exists():
        pytest.skip("needs Linux's record of the peak memory")
    return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1000


def connected(address):
    parts = urlsplit(address)
    return socket.create_connection((parts.hostname, parts.port), 60)


def flood(address, head, pieces):
    """Returns the answer's beginning, or nothing if the connection was cut."""
    with connected(address) as connection, suppress(ConnectionError):
        for piece in itertools.chain([head], pieces):
            connection.sendall(piece)
        return connection.recv(100)
    return b""


def test_a_hundred_megabytes_at_any_socket_are_refused_and_take_no_memory(tmp_path, context):
    base = context.socket(zmq.XPUB)
    base.bind(ANY_PORT)
    options = ("--share", ANY_PORT, "--remote", base.last_endpoint.decode(), "--secret", "reindeer")
    env = starting_with(tmp_path, NEEDING_THE_SECRET)
    with Daemon(tmp_path, "demo", "--scene", "telluric", *options, env=env) as daemon:
        url = daemon.page_url
        shared = wait_until(lambda: daemon.log.partition("sharing samples on ")[2].split())[0]
        assert fetch(url, "/state").status == 200
        daemon.receive("status", lambda status: status["measured_s"] > 1)
        before_mb = peak_mb(daemon)

        for command in (b'{"command": "next", "secret": "reindeer"}', b'{"command": "next"}'):
            assert daemon.request(command, *PADDING)["error"] == "a command takes at most 65536 bytes"
        assert not daemon.request(b'{"command": "next", "secret": "reindeer"}', *[b""] * 20_000)["ok"]

        for endpoint, topic in ((daemon.publish, b"status"), (shared, b"stream")):
            subscriber = context.socket(zmq.XSUB)
            subscriber.sndhwm = 0
            subscriber.connect(endpoint)
            subscriber.send_multipart(PADDING)
            subscriber.send(b"\x01" + topic)
            assert subscriber.recv_multipart()[0] == topic  # so all before it has been read
            for number in range(5000):
                subscriber.send(b"\x01" + str(number).encode() * 50)

        base.recv(), base.recv()
        base.send_multipart([b"samples", *PADDING])
        base.send_multipart([b"stream", b"the last"])
        wait_until(lambda: "no valid JSON" in str(daemon.request(command="status", secret="reindeer")), 60)

        post = b"POST /command HTTP/1.1\r\nhost: 127.0.0.1\r\ncontent-type: application/json\r\n"
        chunks = (b"%x\r\n%s\r\n" % (len(each), each) for each in PADDING)
        for head, pieces in (
            (post + b"content-length: 102000000\r\n\r\n", PADDING),
            (post + b"transfer-encoding: chunked\r\n\r\n", chunks),
            (b"GET /state?have=", PADDING),
            (post, (b"x: y%sz\r\n" % each for each in PADDING)),
        ):
            assert flood(url, head, pieces)[:12] in (b"", b"HTTP/1.1 400", b"HTTP/1.1 413")
        flood(url, b"GET /state HTTP/1.1\r\nhost: 127.0.0.1\r\ncontent-length: 102000000\r\n\r\n", PADDING)
        with connected(url) as hasty, suppress(ConnectionError):
            for _ in range(1700):  # far more requests than it has had answers
                hasty.sendall(b"GET /none HTTP/1.1\r\nhost: 127.0.0.1\r\n\r\n" * 1500)
                hasty.recv(1 << 20)
        with ExitStack() as stack:
            for _ in range(400):
                stack.enter_context(connected(url)).sendall(post)
            assert fetch(url, "/state").status == 200
            assert psutil.Process(daemon.process.pid).num_fds() < 256

        assert peak_mb(daemon) - before_mb < MAX_GROWTH_MB
        assert daemon.request(b'{"command": "next", ', b'"secret": "reindeer"}')["station"] == "T-002"
        assert "Traceback" not in daemon.log


def test_a_view_leaves_out_what_is_too_large_or_no_message(context):
    publisher = context.socket(zmq.XPUB)
    publisher.bind(ANY_PORT)
    with closing(Subscription(publisher.last_endpoint.decode())) as subscription:
        publisher.recv()
        for frames in ([b"status", b'{"seq": 1}', *PADDING], [b"status"], [b"\xff", b"[]"], [b"a", b"{"]):
            publisher.send_multipart(frames)
        publisher.send_multipart([b"status", b'{"seq": 2}'])
        assert wait_until(lambda: subscription.receive(0.1)) == ("status", {"seq": 2})


@pytest.fixture(params=[ANY_PORT, "tcp://localhost:0", "ipc"])
def control(request, tmp_path_factory):
    if request.param == "ipc":
        require_posix("ipc:// sockets")
    endpoint = f"ipc://{tmp_path_factory.mktemp('i')}/c" if request.param == "ipc" else request.param
    with (
        closing(ControlServer(endpoint, "")) as server,
        server.serving(lambda _: None, lambda each: {"text": each.text}, Failures()),
    ):
        yield server.endpoint


def test_zeromq_s_kinds_of_client_are_answered(control, context):
    with pytest.raises(RhophiError, match="already in use"):
        ControlServer(control, "")
    correlating, dealer = context.socket(zmq.REQ), context.socket(zmq.DEALER)
    correlating.req_relaxed = correlating.req_correlate = 1
    correlating.heartbeat_ivl, correlating.heartbeat_timeout, dealer.identity = 1, 60_000, b"x" * 255
    for client in (correlating, dealer):
        client.connect(control)
    for length in range(220, 240):  # short and long frames
        text = "x" * length
        correlating.send_json({"command": "status", "text": text})
        dealer.send_multipart([b"hop", b"", json.dumps({"command": "status", "text": text}).encode()])
        assert correlating.recv_json() == {"version": 1, "ok": True, "text": text}
        assert dealer.recv_multipart()[:2] == [b"hop", b""]


@pytest.mark.parametrize("control", [ANY_PORT], indirect=True)
def test_idle_and_foreign_connections_do_not_lock_the_operator_out(control):
    greeting = b"\xff" + bytes(8) + b"\x7f\x03\x01" + b"NULL".ljust(52, b"\0")
    with ExitStack() as stack:
        idle = [stack.enter_context(connected(control)) for _ in range(MAX_PEERS + 5)]
        for content in (b"GET / HTTP/1.1\r\n\r\n", greeting + b"\x06" + struct.pack(">Q", 2**63)):
            stranger = stack.enter_context(connected(control))
            stranger.sendall(content)
            with suppress(ConnectionError):
                while stranger.recv(100):  # until it is dropped
                    pass
        beating = stack.enter_context(connected(control))
        beating.sendall(greeting + b"\x04\x06\x05READY" + b"\x04\x09\x04PING\x00\x00ab")
        assert stack.enter_context(beating.makefile("rb")).read(64 + 27 + 9).endswith(b"\x04\x07\x04PONGab")
        assert send_command(control, "status", timeout_s=60)["ok"]
        with suppress(ConnectionError):
            while idle[0].recv(100):
                pass


def test_a_subscriber_gets_its_topics_in_order_up_to_the_last_and_a_stalled_one_sees_its_loss(context):
    with closing(Publisher(ANY_PORT)) as publisher:
        keen, stalled = context.socket(zmq.SUB), context.socket(zmq.SUB)
        keen.rcvhwm, stalled.rcvhwm = 0, 1
        for subscriber, topics in ((keen, ("gone", "imp")), (stalled, ("spectrum",))):
            subscriber.connect(publisher.endpoint)
            for topic in topics:
                subscriber.subscribe(topic)
        wait_until(lambda: publisher._fanout.subscription_count == 3)
        keen.unsubscribe("gone")
        for _ in range(1000):
            publisher.publish("spectrum", {"rows": "x" * 50_000})
        numbers = []
        while len(numbers) == max(numbers, default=0) < 1000:
            numbers.append(json.loads(stalled.recv_multipart()[1])["seq"])
            publisher.publish("spectrum", {})
        assert len(numbers) < numbers[-1]
        for _ in range(100):
            publisher.publish("gone", {})
            publisher.publish("impedance", {})
    assert [json.loads(keen.recv_multipart()[1])["seq"] for _ in range(100)] == list(range(1, 101))
