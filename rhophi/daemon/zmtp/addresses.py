"""From an endpoint such as tcp://127.0.0.1:5556 or ipc:///run/rhophi to a socket."""

import errno
import socket
import sys
from pathlib import Path

_CONNECT_TIMEOUT_S = 5.0
_LAST_PORT = 65535


def host_and_port(endpoint: str) -> tuple[str, str]:
    host, _, port = endpoint.removeprefix("tcp://").rpartition(":")
    return "127.0.0.1" if host == "localhost" else host, port


def port_number(port: str) -> int | None:
    """For a listener, * and 0 mean any free one."""
    if port == "*":
        return 0
    return int(port) if port.isdecimal() and len(port) <= 5 and int(port) <= _LAST_PORT else None


def listen_on(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
    except (TypeError, ValueError) as error:  # a name that cannot be encoded
        raise OSError(errno.EINVAL, "No such address") from error


def listen(endpoint: str) -> tuple[socket.socket, str]:
    """Also gives the endpoint at which a program on this computer reaches the socket."""
    if endpoint.startswith("ipc://"):
        return _listen_locally(endpoint), endpoint
    host, port = host_and_port(endpoint)
    if not endpoint.startswith("tcp://") or not host or (number := port_number(port)) is None:
        raise OSError(errno.EINVAL, "No such address")
    server = listen_on(_address_of(host), number)
    ip, number = server.getsockname()[:2]
    ip = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(ip, ip)
    return server, f"tcp://{f'[{ip}]' if ':' in ip else ip}:{number}"


def can_be_dialled(endpoint: str) -> bool:
    host, port = host_and_port(endpoint)
    is_tcp = endpoint.startswith("tcp://") and host not in ("", "*") and bool(port_number(port))
    return endpoint.isprintable() and (is_tcp or (endpoint.startswith("ipc://") and endpoint != "ipc://"))


def dial(endpoint: str) -> socket.socket:
    if endpoint.startswith("ipc://"):
        connection = _local_socket()
        try:
            connection.connect(_path_of(endpoint))
        except OSError:
            connection.close()
            raise
        return connection
    host, port = host_and_port(endpoint)
    try:
        return socket.create_connection((host.strip("[]"), int(port)), _CONNECT_TIMEOUT_S)
    except UnicodeError as error:
        raise OSError(errno.EINVAL, "No such address") from error


def remove_file_of(endpoint: str) -> None:
    if endpoint.startswith("ipc://") and (path := Path(_path_of(endpoint))).is_socket():
        path.unlink(missing_ok=True)


def _address_of(host: str) -> str:
    """ZeroMQ's users may also name a network interface."""
    if host == "*":
        return "0.0.0.0"
    if host[0].isalpha():
        import ifaddr

        found = (each.ip for adapter in ifaddr.get_adapters() if adapter.name == host for each in adapter.ips)
        return next((ip for ip in found if isinstance(ip, str)), host)
    return host.strip("[]")


def _listen_locally(endpoint: str) -> socket.socket:
    try:
        dial(endpoint).close()
    except OSError:
        remove_file_of(endpoint)  # a daemon that was killed has left it
    server = _local_socket()
    try:
        server.bind(_path_of(endpoint))
        server.listen()
    except OSError:
        server.close()
        raise
    return server


def _local_socket() -> socket.socket:
    if sys.platform == "win32":
        raise OSError(errno.EINVAL, "Windows has no ipc://")
    return socket.socket(socket.AF_UNIX)


def _path_of(endpoint: str) -> str:
    path = endpoint.removeprefix("ipc://")
    return f"\0{path[1:]}" if path.startswith("@") else path  # Linux's abstract names
