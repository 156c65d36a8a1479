"""A TCP proxy on loopback that can hold data back, as TCP does while it resends a lost packet."""

import contextlib
import socket
import threading


class HoldingProxy:
    """Forwards the connections to `endpoint` to `target`. Both are written `tcp/127.0.0.1:PORT`."""

    def __init__(self, target):
        self._target = "127.0.0.1", int(target.rpartition(":")[2])
        self._flowing = threading.Event()
        self._flowing.set()
        self._server = socket.create_server(("127.0.0.1", 0))
        self._sockets = [self._server]
        self.endpoint = f"tcp/127.0.0.1:{self._server.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def hold(self):
        self._flowing.clear()

    def release(self):
        self._flowing.set()

    def close(self):
        self.release()
        for each in self._sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                ends = self._server.accept()[0], socket.create_connection(self._target)
                self._sockets += ends
                for source, destination in (ends, ends[::-1]):
                    threading.Thread(
                        target=self._forward, args=(source, destination), daemon=True
                    ).start()

    def _forward(self, source, destination):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                self._flowing.wait()
                destination.sendall(data)
            destination.shutdown(socket.SHUT_WR)
