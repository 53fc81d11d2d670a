"""Open a report in a headless Chromium, cut off from every network, and note what goes wrong."""

import contextlib
import shutil
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"]
DESKTOP: dict[str, Any] = {"viewport": {"width": 1280, "height": 900}}
PHONE: dict[str, Any] = {"viewport": {"width": 375, "height": 740}, "is_mobile": True, "has_touch": True}
_UNTIL_DRAWN = """async () => {
    const frame = () => new Promise(requestAnimationFrame), deadline = performance.now() + 60000;
    do await frame(); while (document.body.ariaBusy === "true" && performance.now() < deadline);
    if (document.body.ariaBusy === "true") throw new Error("the plots were not drawn in a minute");
    await frame();
}"""


def absence() -> str:
    """Why no page can be opened here, or else nothing."""
    if not find_spec("playwright"):
        return "Playwright is not installed: install the test extra"
    return "" if shutil.which("chromium") else "chromium is not on the PATH (Debian: apt install chromium)"


@contextlib.contextmanager
def chromium() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        with contextlib.closing(browser):
            yield browser


@dataclass
class Visit:
    page: Any
    """Playwright's."""
    problems: list[str] = field(default_factory=list)
    """Every error, dialog and request."""
    seconds: float = 0.0
    """Until the plots that show at first were drawn."""

    def wait(self) -> None:
        """Until nothing is left to draw."""
        self.page.evaluate(_UNTIL_DRAWN)

    def unfold(self) -> float:
        """Open every section, and return the seconds until their plots are drawn."""
        began = time.perf_counter()
        self.page.evaluate("document.querySelectorAll('.section:not([open]) > summary').forEach((s) => s.click())")
        self.wait()
        return time.perf_counter() - began


def visit(browser: Any, path: Path, device: dict[str, Any] = DESKTOP) -> Visit:
    page, address = browser.new_page(offline=True, **device), path.resolve().as_uri()
    result = Visit(page)

    def note(text: str, is_problem: bool = True) -> None:
        if is_problem:
            result.problems.append(text)

    page.on("pageerror", lambda error: note(str(error)))
    page.on("console", lambda message: note(message.text, message.type in ("error", "warning")))
    page.on("request", lambda request: note(f"a request for {request.url}", request.url != address))
    page.on("dialog", lambda dialog: note(f"a dialog: {dialog.message}"))
    page.on("dialog", lambda dialog: dialog.dismiss())
    began = time.perf_counter()
    page.goto(address)
    result.wait()
    result.seconds = time.perf_counter() - began
    return result
