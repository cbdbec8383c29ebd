"""Open a report in headless Chromium, which is driven over its DevTools pipe."""

import itertools
import json
import os
import re
import shutil
import subprocess
import threading
import time

import pytest

FLAGS = [
    *("--headless", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-sync"),
    *("--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND", "--remote-debugging-pipe"),
    # WebGL runs in software. On a busy machine that is so slow that the watchdog would take it for hung.
    *("--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-gpu-watchdog"),
]
# This only ends a browser that hangs. No test waits for it.
GIVE_UP_SECONDS = 600


class DevTools:
    """A connection to the browser. Each message is JSON, and ends with a zero byte."""

    def __init__(self, process):
        self.process = process
        self.ids = itertools.count(1)
        self.unread = b""

    def send(self, method, **fields):
        number = next(self.ids)
        self.process.stdin.write(json.dumps({"id": number, "method": method, **fields}).encode() + b"\0")
        self.process.stdin.flush()
        return number

    def call(self, method, **fields):
        """Send a command, and return its result. An exception in the page's scripts fails the test."""
        number = self.send(method, **fields)
        while True:
            message = self.receive()
            assert message.get("method") not in ("Runtime.exceptionThrown", "Inspector.targetCrashed"), message
            if message.get("id") == number:
                assert "error" not in message, message
                return message["result"]

    def receive(self):
        while b"\0" not in self.unread:
            more = self.process.stdout.read1()
            assert more, "The browser ended before it answered."
            self.unread += more
        message, _, self.unread = self.unread.partition(b"\0")
        return json.loads(message)


def rendered(report, scratch):
    """Return the report's HTML, without its scripts, once it says that its figures are drawn."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if os.name == "nt" or (not browser and not os.environ.get("CI")):
        pytest.skip("needs Chromium and a POSIX shell")
    command = [browser, *FLAGS, f"--user-data-dir={scratch}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    # Chromium reads commands from descriptor 3, and answers on 4.
    redirect = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >&2', "sh"]
    with subprocess.Popen([*redirect, *command], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        watchdog = threading.Timer(GIVE_UP_SECONDS, process.kill)
        watchdog.start()
        try:
            page = _html_once_drawn(DevTools(process), report)
        finally:
            process.terminate()
            process.wait()
            watchdog.cancel()
    return re.sub(r"(?s)<script.*?</script>", "", page)


def _html_once_drawn(tools, report):
    target = tools.call("Target.createTarget", params={"url": "about:blank"})
    session = tools.call("Target.attachToTarget", params={**target, "flatten": True})
    tools.call("Runtime.enable", **session)
    assert "errorText" not in tools.call("Page.navigate", params={"url": report.as_uri()}, **session)
    query = {"expression": "document.body?.dataset.drawn ? document.documentElement.outerHTML : ''"}
    while not (page := tools.call("Runtime.evaluate", params=query, **session)["result"]["value"]):
        time.sleep(0.1)
    return page
