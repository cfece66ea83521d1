"""A server on this machine that stands in for a publisher's."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace


@contextmanager
def serving(answer):
    """`answer(path)` gives the status and the document, and maybe how many bytes to hold back."""
    state = SimpleNamespace(answer=answer, paths=[])

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.paths.append(self.path)
            status, document, *lacking = state.answer(self.path)
            body = document if isinstance(document, bytes) else json.dumps(document).encode()
            with suppress(ConnectionError):  # the client may have given up
                self.respond(status, body, sum(lacking))

        def respond(self, status, body, lacking):
            self.send_response(status)
            self.send_header("Content-Length", str(len(body) + lacking))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        state.url = f"http://127.0.0.1:{server.server_port}"
        try:
            yield state
        finally:
            server.shutdown()
