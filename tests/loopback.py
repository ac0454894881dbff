"""A file server on the loopback address that stands in for PhysioNet, and can be made to misbehave."""

import http.server
import re
import time


class FileServer(http.server.ThreadingHTTPServer):
    """Serves the folder `root` at `url`."""

    def __init__(self, root):
        super().__init__(("127.0.0.1", 0), _Handler)
        root.mkdir()
        self.root = root
        self.url = f"http://127.0.0.1:{self.server_port}"

        # What a test may set.
        self.ranges = True  # whether a Range header is honoured
        self.cuts = 0  # that many .dat files break off halfway
        self.refusals = []  # the status and headers of the next answers
        self.delay_s = 0

        # What a test may look at.
        self.requests = []  # the path and Range header of each
        self.connections = []
        self.sent = 0  # bytes
        self.waiting = []
        self.most_at_once = 0

    def handle_error(self, request, client_address):
        """A client that hangs up is no error."""


class _Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def setup(self):
        super().setup()
        self.server.connections.append(self.client_address)

    def do_GET(self):
        self.server.requests.append((self.path, self.headers.get("Range")))
        self._wait()
        path = self.server.root / self.path.lstrip("/")
        if self.server.refusals:
            status, headers = self.server.refusals.pop(0)
            self._refuse(status, headers)
        elif path.is_file():
            self._send(path)
        else:
            self.send_error(404)

    def _wait(self):
        server = self.server
        server.waiting.append(self)
        server.most_at_once = max(server.most_at_once, len(server.waiting))
        time.sleep(server.delay_s)
        server.waiting.remove(self)

    def _refuse(self, status, headers):
        self.send_response(status)
        for name, value in {**headers, "Content-Length": "0"}.items():
            self.send_header(name, value)
        self.end_headers()

    def _send(self, path):
        body = path.read_bytes()
        status = 200
        span = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
        if span and self.server.ranges:
            end = int(span[2]) + 1 if span[2] else None
            body = body[int(span[1]) : end]
            status = 206
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.server.cuts and path.suffix == ".dat":
            self.server.cuts -= 1
            body = body[: len(body) // 2]
            self.close_connection = True
        self.server.sent += len(body)
        self.wfile.write(body)

    def log_message(self, *args):
        pass
