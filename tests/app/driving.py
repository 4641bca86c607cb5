"""Starting the page's server, and working the page as a user does."""

import http.client
import json
import os
import subprocess
import sys
from contextlib import contextmanager
from typing import NamedTuple
from urllib.parse import quote, urlsplit


class Running(NamedTuple):
    address: str
    process: subprocess.Popen


@contextmanager
def running_app(temporary, *arguments, command=(sys.executable, "-m", "fitting"), **environment):
    process = subprocess.Popen(
        [*command, "app", "--no-browser", *arguments],
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(temporary)} | environment,
    )
    try:
        yield Running(process.stdout.readline().strip(), process)
    finally:
        process.terminate()
        process.communicate(timeout=30)


def ask(app, method, route, body=None, path=None, **headers):
    address = urlsplit(app.address)
    connection = http.client.HTTPConnection(address.netloc, timeout=60)
    connection.request(
        method, path or address.path + route, body, {key.replace("_", "-"): headers[key] for key in headers}
    )
    with connection.getresponse() as response:
        return response.status, response.read().decode()


def added(app, name, content):
    return {"kind": "add", "file": json.loads(ask(app, "PUT", f"upload?name={quote(name)}", content)[1])["file"]}


def view(app, *edits):
    """The answer once any run is over."""
    answer = json.loads(ask(app, "POST", "view", json.dumps({"edits": edits}))[1])
    refusal = answer["refusal"]
    while answer["running"]:
        answer = json.loads(ask(app, "POST", "view", json.dumps({"work": answer["work"]}))[1])
    return answer | {"refusal": refusal}


class Tab:
    def __init__(self, page, address):
        self.page, self.complaints = page, []
        page.on("console", lambda message: message.type == "error" and self.complaints.append(message.text))
        page.on("pageerror", lambda error: self.complaints.append(error))
        page.on("dialog", lambda dialog: self.complaints.append(dialog.message))
        page.on("request", lambda own: own.url.startswith((address, "blob:")) or self.complaints.append(own.url))
        page.goto(address)
        self.wait()

    def wait(self):
        self.page.wait_for_selector("main[aria-busy=false]", timeout=60_000)

    def drop(self, *paths):
        files = [(path.name, list(path.read_bytes())) for path in paths]
        self.page.evaluate(
            """files => {
                const dataTransfer = new DataTransfer();
                for (const [name, bytes] of files) dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
                document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
            }""",
            files,
        )
        self.wait()

    def field(self, name):
        return self.page.locator(f'[id="field-{name.replace(" ", "_")}"]')

    def fill(self, **values):
        for name, value in values.items():
            if not self.field(name).is_visible():
                self.page.locator("details", has=self.field(name)).locator("summary").click()
            self.field(name).fill(value)
        self.page.keyboard.press("Tab")
        self.wait()

    def click(self, name, exact=False):
        self.page.get_by_role("button", name=name, exact=exact).first.click()
        self.wait()

    def cell(self, letter, line):
        return self.page.locator(f'tr[data-line="{line}"] [data-letter="{letter}"]')

    def drag(self, start, end):
        self.cell(*start).hover()
        self.page.mouse.down()
        self.cell(*end).hover()
        self.page.mouse.up()
        self.wait()

    def read_cells(self, start, end):
        self.drag(start, end)
        self.click("Read", exact=True)

    def download(self, name):
        with self.page.expect_download() as started:
            self.page.locator("#result").get_by_role("button", name=name, exact=True).click()
        return started.value.path()

    def results(self):
        return json.loads(self.download("results.json").read_bytes())
