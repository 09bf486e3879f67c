"""A real `epc serve`, a client for it, and a webhook for it to call."""

import contextlib
import http.client
import json
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import urlsplit

from support.floors import ROOT


class Reply(NamedTuple):
    status: int
    body: object
    headers: dict


class Console:
    def __init__(self, process):
        self.process, self.url = process, process.stdout.readline().strip()
        assert "token=" in self.url
        self.port, self.token = urlsplit(self.url).port, self.url.partition("token=")[2]

    @property
    def viewer_token(self):
        return self.get("session")["viewer_token"]

    def request(self, method, path, body=None, token=..., headers=None):
        """A path without a leading slash is the API's."""
        token = self.token if token is ... else token
        headers = ({"Authorization": f"Bearer {token}"} if token else {}) | (headers or {})
        body = json.dumps(body) if isinstance(body, dict) else body
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=240)
        with contextlib.closing(connection):
            connection.request(method, path if path[0] == "/" else f"/api/v1/{path}", body, headers)
            response = connection.getresponse()
            content, headers = response.read().decode(), dict(response.headers)
        is_json = headers.get("Content-Type", "").startswith("application/json")
        return Reply(response.status, json.loads(content) if is_json else content, headers)

    def succeed(self, method, path, body=None):
        reply = self.request(method, path, body)
        assert reply.status == 200, reply.body
        return reply.body

    def get(self, path):
        return self.succeed("GET", path)

    def post(self, path, body=None):
        return self.succeed("POST", path, body)

    def states(self):
        return [robot["state"] for robot in self.get("status")["robots"]]


@contextlib.contextmanager
def running_console(*words):
    """`words` follow `python`."""
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, *map(str, words)]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Console(process)
        finally:
            process.terminate()


def serving(source, *flags):
    return running_console("-m", "epc_coverage", "serve", source, "--port", "0", *flags)


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        message, server = (
            json.loads(self.rfile.read(int(self.headers["Content-Length"]))),
            self.server,
        )
        status = server.refusals.pop(0) if server.refusals else 200
        (server.taken if status == 200 else server.refused).append(message)
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def webhook(*refusals):
    """It answers its first calls with those statuses."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.refusals, server.taken, server.refused = list(refusals), [], []
        server.url = f"http://127.0.0.1:{server.server_port}/hook"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
