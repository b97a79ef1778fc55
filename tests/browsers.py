"""One tab of Chromium or of Firefox, worked by the same calls.

Playwright drives Chromium. It needs a Firefox of its own making, so the system's Firefox is driven over WebDriver BiDi.
"""

import base64
import json
import os
import re
import shutil
import subprocess
import unicodedata
from contextlib import contextmanager
from itertools import count

import pytest
from websockets.sync.client import connect

from operations import DEADLINE_SECONDS, eventually

OFFLINE_PREFERENCES = {
    # No name resolves and no proxy is used, so Firefox can reach no service. The rest stops it from trying.
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    "app.normandy.enabled": False,
    "browser.newtabpage.enabled": False,
    "browser.region.network.url": "",
    "browser.safebrowsing.downloads.enabled": False,
    "browser.startup.page": 0,
    "datareporting.policy.dataSubmissionEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
}


class Tab:
    """What a reader does and sees. Each action waits until the report says that it is drawn."""

    def __init__(self, folder):
        self.folder, self.faults = folder, []

    def run(self, function, *arguments):
        """Calls a JavaScript function in the page, and returns its result."""
        call = f"(async () => JSON.stringify(await ({function})(...{json.dumps(arguments)}) ?? null))()"
        return json.loads(self._evaluate(call))

    def settle(self):
        eventually(lambda: self.faults or self.run("() => 'ready' in document.body.dataset"))
        assert not self.faults

    def open(self, url, width=1280):
        self._go("about:blank")
        self._resize(width, 800)
        self._go(url)
        self.settle()

    def follow(self, fragment):
        """Changes the address without loading the page again, as a reader who pastes a link does."""
        self._step("fragment => location.hash = fragment", fragment)

    def back(self):
        self._step("() => history.back()")

    def forward(self):
        self._step("() => history.forward()")

    def _step(self, function, *arguments):
        waits = "new Promise(done => addEventListener('popstate', () => done(), {once: true}))"
        self.run(f"(...given) => {{ const step = {waits}; ({function})(...given); return step; }}", *arguments)
        self.settle()

    def reload(self):
        self._reload()
        self.settle()

    def click(self, selector, text=""):
        """Clicks with the mouse on the first shown element that has the text."""
        middle = """(selector, text) => {
            const isMatch = node => node.checkVisibility() && node.textContent.includes(text);
            const node = [...document.querySelectorAll(selector)].find(isMatch);
            const middle = ({x, y, width, height} = node.getClientRects()[0]) => [x + width / 2, y + height / 2];
            if (!node.contains(document.elementFromPoint(...middle()))) node.scrollIntoView({block: "center"});
            return middle().map(Math.round);
        }"""
        self._click(*self.run(middle, selector, text))
        self.settle()

    def type(self, selector, text):
        """Types into a box. A line break is the Enter key."""
        self.click(selector)
        self._type(text)
        self.settle()

    def choose(self, selector, label):
        choose = """(selector, label) => {
            const menu = document.querySelector(selector);
            if (!menu.checkVisibility()) throw new Error(`${selector} is hidden`);
            menu.value = [...menu.options].find(option => option.textContent === label).value;
            menu.dispatchEvent(new Event("change", {bubbles: true}));
        }"""
        self.run(choose, selector, label)
        self.settle()

    def chosen(self, selector):
        return self.run("selector => document.querySelector(selector).selectedOptions[0].textContent", selector)

    def each(self, selector, function):
        """Returns what a JavaScript function gives for each shown element."""
        shown = "[...document.querySelectorAll(selector)].filter(node => node.checkVisibility())"
        return self.run(f"selector => {shown}.map({function})", selector)

    def texts(self, selector):
        return [" ".join(text.split()) for text in self.each(selector, "node => node.innerText")]

    def text(self, selector):
        return " ".join(self.texts(selector))

    def is_on_screen(self, selector):
        """Whether there are such elements, and all lie within the window."""
        boxes = self.each(selector, "node => node.getBoundingClientRect()")
        width, height = self.run("() => [innerWidth, innerHeight]")
        return bool(boxes) and all(
            box["left"] >= 0 and box["right"] <= width and box["top"] >= 0 and box["bottom"] <= height for box in boxes
        )

    def printed_pages(self):
        """Prints to a PDF, and returns the text of each page."""
        if not shutil.which("pdftotext"):
            pytest.skip("pdftotext (poppler-utils) is not installed")
        (path := self.folder / "printed.pdf").write_bytes(self._print())
        text = subprocess.run(["pdftotext", "-raw", path, "-"], capture_output=True, check=True).stdout.decode()
        return [" ".join(page.split()) for page in unicodedata.normalize("NFKC", text).split("\f")[:-1]]


class ChromiumTab(Tab):
    def __init__(self, context, folder):
        super().__init__(folder)
        self.page = page = context.new_page()
        page.set_default_timeout(1000 * DEADLINE_SECONDS)
        page.on("console", lambda message: self.faults.append(message.text))
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        self._evaluate, self._go, self._reload = page.evaluate, page.goto, page.reload
        self._click, self._type, self._print = page.mouse.click, page.keyboard.type, page.pdf

    def _resize(self, width, height):
        self.page.set_viewport_size({"width": width, "height": height})

    def download(self, selector):
        """Clicks, and returns the file that is saved."""
        with self.page.expect_download() as download:
            self.click(selector)
        download.value.save_as(path := self.folder / download.value.suggested_filename)
        return path


class FirefoxTab(Tab):
    def __init__(self, socket, folder):
        super().__init__(folder)
        self.socket, self.numbers, self.saved, self.loads = socket, count(1), [], 0
        self._send("session.new", capabilities={})
        self._send(
            "session.subscribe", events=["log.entryAdded", "browsingContext.downloadEnd", "browsingContext.load"]
        )
        self.context = self._send("browsingContext.create", type="tab")["context"]

    def _send(self, method, **parameters):
        self.socket.send(json.dumps({"id": (number := next(self.numbers)), "method": method, "params": parameters}))
        while (message := json.loads(self.socket.recv(DEADLINE_SECONDS))).get("id") != number:
            if message["method"] == "log.entryAdded":
                self.faults.append(message["params"]["text"])
            elif message["method"] == "browsingContext.load":
                self.loads += 1
            else:
                self.saved.append(message["params"]["filepath"])
        assert message["type"] == "success", message
        return message["result"]

    def _in_tab(self, method, **parameters):
        return self._send(method, context=self.context, **parameters)

    def _evaluate(self, code):
        done = self._send("script.evaluate", expression=code, target={"context": self.context}, awaitPromise=True)
        assert done["type"] == "success", done["exceptionDetails"]["text"]
        return done["result"]["value"]

    def _go(self, url):
        self._in_tab("browsingContext.navigate", url=url, wait="complete")

    def _reload(self):
        """Waits for the event of loading, since the command may end when the old page records its scroll position."""
        before = self.loads
        self._in_tab("browsingContext.reload", wait="complete")
        eventually(lambda: self._send("session.status") and self.loads > before)

    def _resize(self, width, height):
        self._in_tab("browsingContext.setViewport", viewport={"width": width, "height": height})

    def _click(self, x, y):
        steps = [
            {"type": "pointerMove", "x": x, "y": y},
            *({"type": f"pointer{w}", "button": 0} for w in ("Down", "Up")),
        ]
        self._in_tab("input.performActions", actions=[{"type": "pointer", "id": "mouse", "actions": steps}])

    def _type(self, text):
        steps = [{"type": way, "value": key} for key in text.replace("\n", "\ue007") for way in ("keyDown", "keyUp")]
        self._in_tab("input.performActions", actions=[{"type": "key", "id": "keyboard", "actions": steps}])

    def _print(self):
        return base64.b64decode(self._in_tab("browsingContext.print")["data"])

    def download(self, selector):
        """Clicks, and returns the file that is saved."""
        self.click(selector)
        eventually(lambda: self.settle() or self.saved)  # Events are read while a command waits for its answer.
        return self.folder / self.saved.pop()


@contextmanager
def firefox_tab(folder):
    """Starts the system's Firefox with a new profile in `folder`. It listens on loopback, at a port that it picks."""
    if not (program := shutil.which("firefox-esr") or shutil.which("firefox")):
        pytest.skip("Firefox is not installed")
    (profile := folder / "profile").mkdir()
    saving = {"folderList": 2, "dir": str(folder), "alwaysOpenPanel": False}
    preferences = OFFLINE_PREFERENCES | {f"browser.download.{key}": value for key, value in saving.items()}
    lines = (f"user_pref({json.dumps(key)}, {json.dumps(value)});\n" for key, value in preferences.items())
    (profile / "user.js").write_text("".join(lines), encoding="utf-8")
    command = [program, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0"]
    environment = os.environ | {"HOME": str(folder), "MOZ_CRASHREPORTER_DISABLE": "1"}
    environment["MOZ_DISABLE_NONLOCAL_CONNECTIONS"] = "1"  # Firefox stops, rather than connect to another machine.
    log = folder / "log"
    with log.open("w") as file, subprocess.Popen(command, env=environment, stdout=file, stderr=file) as firefox:
        try:
            eventually(lambda: firefox.poll() is not None or "BiDi listening" in log.read_text())
            address = re.search(r"ws://127\.0\.0\.1:\d+", log.read_text())
            assert address, log.read_text()
            with connect(f"{address[0]}/session", max_size=None, proxy=None, ping_interval=None) as socket:
                yield FirefoxTab(socket, folder)
        finally:
            firefox.terminate()
