"""Serves devices on loopback from one thread, so that they never run at the same time."""

import contextlib
import selectors
import socket
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass

_SEND_TIMEOUT = 5.0  # s, after which a client that does not read is dropped


@dataclass
class _Port:
    listener: socket.socket
    answer: Callable[[bytes], bytes]
    client: socket.socket | None = None
    plugged: bool = True


class Server:
    """Each device has one user at a time, like a serial port. It answers under `lock`."""

    def __init__(
        self, devices: Mapping[str, Callable[[bytes], bytes]], connected: Callable[[str], None]
    ) -> None:
        self.lock = threading.RLock()
        self._connected = connected
        self._failure: BaseException | None = None
        self._selector = selectors.DefaultSelector()
        self._ports = {
            name: _Port(socket.create_server(("127.0.0.1", 0)), answer)
            for name, answer in devices.items()
        }
        for name, port in self._ports.items():
            self._selector.register(port.listener, selectors.EVENT_READ, name)
        self._stop, self._stopped = socket.socketpair()
        self._selector.register(self._stopped, selectors.EVENT_READ)
        self._thread = threading.Thread(target=self._serve, name="virtual bench", daemon=True)
        self._thread.start()

    def port_number(self, name: str) -> int:
        return int(self._ports[name].listener.getsockname()[1])

    def set_plugged(self, name: str, plugged: bool) -> None:
        port = self._ports[name]
        port.plugged = plugged
        if port.client and not plugged:
            with contextlib.suppress(OSError):
                port.client.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        """Stop serving, and raise whatever stopped it sooner."""
        self._stop.close()
        self._thread.join()
        if self._failure:
            raise self._failure

    def _serve(self) -> None:
        try:
            while True:
                for key, _ in self._selector.select():
                    if key.fileobj is self._stopped:
                        return
                    port = self._ports[key.data]
                    if key.fileobj is port.listener:
                        self._accept(key.data)
                    elif key.fileobj is port.client:
                        self._answer(port)
        except BaseException as failure:
            self._failure = failure
        finally:
            for port in self._ports.values():
                self._drop(port)
                port.listener.close()
            self._stopped.close()
            self._selector.close()

    def _accept(self, name: str) -> None:
        port = self._ports[name]
        if port.client and self._is_readable(port.client):
            return  # the last user may have just left: hear that first
        try:
            client, _ = port.listener.accept()
        except ConnectionError:
            return
        with self.lock:
            if port.client or not port.plugged:
                client.close()
                return
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.settimeout(_SEND_TIMEOUT)
            port.client = client
            self._selector.register(client, selectors.EVENT_READ, name)
            self._connected(name)

    def _is_readable(self, client: socket.socket) -> bool:
        return any(key.fileobj is client for key, _ in self._selector.select(0))

    def _answer(self, port: _Port) -> None:
        client = port.client
        assert client is not None
        try:
            request = client.recv(1 << 16)
            # Else a query that follows a command waits 40 ms for the command's acknowledgement.
            if quick_ack := getattr(socket, "TCP_QUICKACK", None):
                client.setsockopt(socket.IPPROTO_TCP, quick_ack, 1)
        except OSError:
            request = b""
        if not request or not port.plugged:
            self._drop(port)
            return
        with self.lock:
            reply = port.answer(request)
        try:
            client.sendall(reply)
        except OSError:
            self._drop(port)

    def _drop(self, port: _Port) -> None:
        with self.lock:
            if port.client:
                self._selector.unregister(port.client)
                port.client.close()
                port.client = None
