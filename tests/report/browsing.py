"""Opens a report in Chromium with the network off, and notes what goes wrong."""

import csv
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
EVERYTHING = "#section=all"
LAPTOP, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 740}


def find_chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)


class Reader:
    """One open report. `faults` holds console errors and warnings, dialogs, and requests for anything else."""

    def __init__(self, browser, report, viewport=LAPTOP, address="", **options):
        """`report` is a file, or the address of a live page. That may ask its own server."""
        is_live = isinstance(report, str)
        opened = report if is_live else report.as_uri()
        own = opened.partition("?")[0]
        self.page = browser.new_context(offline=not is_live, viewport=viewport, **options).new_page()
        self.page.set_default_timeout(20_000)
        self.faults = []
        self.page.on("console", lambda message: self.faults.append(message.text))
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))
        self.page.on("request", lambda request: request.url.startswith(own) or self.faults.append(request.url))
        self.page.goto(opened + address)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.page.context.close()

    def drawn(self):
        self.page.evaluate("new Promise(done => setTimeout(done, 30))")  # for a new address to be noticed
        self.page.wait_for_selector("main[aria-busy=false]")
        return self

    def choose(self, product):
        self.page.select_option("#chosen", label=product)
        self.page.wait_for_function("name => document.querySelector('#charts h2')?.textContent === name", arg=product)
        return self.drawn()

    def saved(self, within, button):
        """What the first such button there downloads."""
        self.page.wait_for_timeout(130)  # Chromium drops downloads past ten a second
        with self.page.expect_download(timeout=20_000) as started:
            within.get_by_role("button", name=button).first.click()
        return started.value

    def download(self, within):
        """The rows of the first CSV there."""
        with self.saved(within, "CSV").path().open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    def go(self, section):
        self.page.get_by_role("navigation").get_by_role("link", name=section, exact=True).click()
        return self.drawn()

    def figure(self, name):
        return self.page.locator(f'figure[data-chart="{name}"]')

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()
