"""Where the page is served, and under which names it may be asked for."""

import errno
import socket
from ipaddress import ip_address
from urllib.parse import quote, urlsplit

from rhophi.core.errors import RhophiError
from rhophi.daemon.zmtp.addresses import listen_on, port_number

DEFAULT_PORT = 8556
_LOOPBACK = "127.0.0.1"
_EVERY_INTERFACE = ("0.0.0.0", "::")


class PageSocket:
    """The bound socket. Browsers queue on it until the server is up."""

    def __init__(self, option: str | None, default_port: int = DEFAULT_PORT) -> None:
        self._host, port = (_LOOPBACK, default_port) if option is None else _parse(option)
        try:
            self.socket = listen_on(self._host, port)
        except OSError as error:
            if option is not None:
                raise _refusal(option, error) from error
            self.socket = listen_on(_LOOPBACK, 0)
        self._bound_ip, self._port = self.socket.getsockname()[:2]
        self.is_loopback = ip_address(self._bound_ip).is_loopback

    @property
    def address(self) -> str:
        """As --web takes it, with the port that was found."""
        return f"{self._host}:{self._port}"

    def urls(self, secret: str | None) -> list[str]:
        """The first is for this computer. A browser keeps the fragment out of its requests and of logs."""
        hosts = [self._host]
        if self._host in _EVERY_INTERFACE:
            hosts = [_LOOPBACK, *_network_addresses()]
        fragment = "" if self.is_loopback or secret is None else f"#secret={quote(secret, safe='')}"
        return [f"http://{f'[{host}]' if ':' in host else host}:{self._port}/{fragment}" for host in hosts]

    def answers_to(self, host_header: str) -> bool:
        """A stranger's name may have been pointed at this computer (DNS rebinding); a number cannot be."""
        try:
            name = urlsplit(f"//{host_header}").hostname or ""
        except ValueError:
            return False
        try:
            return ip_address(name).is_loopback or not self.is_loopback
        except ValueError:
            own = socket.gethostname().lower()
            return name in (
                "localhost",
                self._host.lower(),
                *([] if self.is_loopback else [own, f"{own}.local"]),
            )

    def close(self) -> None:
        self.socket.close()


def _parse(option: str) -> tuple[str, int]:
    host, _, port = option.removeprefix("http://").removesuffix("/").rpartition(":")
    if (number := port_number(port)) is None:
        raise RhophiError(
            f"--web {option} is no address; write HOST:PORT, as in 127.0.0.1:{DEFAULT_PORT}, or off"
        )
    return {"": _LOOPBACK, "localhost": _LOOPBACK, "*": "0.0.0.0"}.get(host, host.strip("[]")), number


def _refusal(option: str, error: OSError) -> RhophiError:
    if error.errno == errno.EADDRINUSE:
        return RhophiError(
            f"{option} is already in use, perhaps by another rhophi; "
            "stop that, or choose another port with --web"
        )
    reason = str(error.strerror).partition(" (while")[0]
    return RhophiError(
        f"cannot serve the page on {option}: {reason}; "
        "give --web an address of this computer and a port above 1023"
    )


def _network_addresses() -> list[str]:
    import ifaddr

    found = (each.ip for adapter in ifaddr.get_adapters() for each in adapter.ips)
    return [ip for ip in found if isinstance(ip, str) and not ip_address(ip).is_loopback]
