"""Headless Chromium, driven over WebDriver on loopback."""

import base64
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
import urllib.error
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
_FLAGS = (
    "--headless=new",
    *(["--no-sandbox"] if os.geteuid() == 0 else []),  # Chromium refuses to run as root with it
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--no-proxy-server",
    "--enable-unsafe-swiftshader",  # WebGL without a graphics card
)


class Page:
    def __init__(self, address):
        self._address = address

    def call(self, command, **arguments):
        """Any WebDriver command, such as "actions"; one without arguments is a GET."""
        body = json.dumps(arguments).encode() if arguments else None
        try:
            with _DIRECT.open(f"{self._address}/{command}", body, timeout=180) as response:
                return json.load(response)["value"]
        except urllib.error.HTTPError as error:
            raise RuntimeError(json.load(error)["value"]["message"]) from None

    def open(self, target):
        self.call("url", url=target.resolve().as_uri() if isinstance(target, Path) else target)

    def run(self, script, *arguments):
        """Run the body of a function in the page, and give what it returns."""
        return self.call("execute/sync", script=script, args=list(arguments))

    def wait_for(self, expression, timeout=120):
        deadline = time.monotonic() + timeout
        while not (value := self.run(f"return {expression}")):
            assert time.monotonic() < deadline, f"never true: {expression}; {self.errors()}"
            time.sleep(0.1)
        return value

    def errors(self):
        """What the console has reported since the last call, blocked requests included."""
        return [
            entry["message"] for entry in self.call("se/log", type="browser") if entry["level"] == "SEVERE"
        ]

    def screenshot(self, path):
        Path(path).write_bytes(base64.b64decode(self.call("screenshot")))


@contextmanager
def browser(width=1400, height=900):
    driver = shutil.which("chromedriver")
    if driver is None:
        pytest.skip("chromedriver is not installed")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        log = Path(folder) / "driver.log"
        with log.open("w") as stream:
            process = subprocess.Popen(
                [driver, "--port=0"], stdout=stream, stderr=subprocess.DEVNULL, start_new_session=True
            )
        try:
            while not (port := re.search(r"successfully on port (\d+)", log.read_text())):
                assert process.poll() is None, log.read_text()
                time.sleep(0.05)
            flags = [*_FLAGS, f"--window-size={width},{height}", f"--user-data-dir={folder}/profile"]
            wanted = {"goog:chromeOptions": {"args": flags}, "goog:loggingPrefs": {"browser": "ALL"}}
            address = f"http://127.0.0.1:{port[1]}"
            session = Page(address).call("session", capabilities={"alwaysMatch": wanted})
            yield Page(f"{address}/session/{session['sessionId']}")
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
