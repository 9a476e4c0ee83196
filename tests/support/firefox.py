"""Firefox, driven through WebDriver BiDi.

Playwright drives only its own build of Firefox, which no package manager has. This has the few
methods of Playwright's page that the tests for both browsers need.
"""

import contextlib
import itertools
import json
import re
import subprocess
import tempfile
from pathlib import Path

from websockets.sync.client import connect

from tests.support.processes import PATIENCE_S, wait_until


class FirefoxPage:
    def __init__(self, socket):
        self._socket = socket
        self._ids = itertools.count()
        self.mouse = self
        self._ask("session.new", capabilities={})
        self._tab = self._ask("browsingContext.create", type="tab")["context"]

    def _ask(self, method, **params):
        number = next(self._ids)
        self._socket.send(json.dumps({"id": number, "method": method, "params": params}))
        while (answer := json.loads(self._socket.recv(PATIENCE_S))).get("id") != number:
            pass
        assert answer["type"] == "success", answer
        return answer["result"]

    def goto(self, url):
        self._ask("browsingContext.navigate", context=self._tab, url=url, wait="complete")

    def set_viewport_size(self, size):
        self._ask("browsingContext.setViewport", context=self._tab, viewport=size)

    def evaluate(self, function, argument=None):
        """Call a JavaScript function. What it takes and gives must fit in JSON."""
        call = f"(async () => JSON.stringify([await ({function})({json.dumps(argument)})]))()"
        target = {"context": self._tab}
        answer = self._ask("script.evaluate", expression=call, target=target, awaitPromise=True)
        assert answer["type"] == "success", answer["exceptionDetails"]["text"]
        return json.loads(answer["result"]["value"])[0]

    def click(self, x, y):
        steps = [
            {"type": "pointerMove", "x": round(x), "y": round(y)},
            {"type": "pointerDown", "button": 0},
            {"type": "pointerUp", "button": 0},
        ]
        mouse = {"type": "pointer", "id": "mouse", "actions": steps}
        self._ask("input.performActions", context=self._tab, actions=[mouse])


@contextlib.contextmanager
def firefox_page(program):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        log = Path(profile, "log")
        options = "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port=0"
        with log.open("w") as output:
            process = subprocess.Popen([program, *options], stdout=output, stderr=output)
        try:
            address = wait_until(lambda: re.search(r"ws://\S+", log.read_text()))[0]
            with connect(f"{address}/session", max_size=None, proxy=None) as socket:
                yield FirefoxPage(socket)
        finally:
            process.terminate()
            process.wait(PATIENCE_S)
