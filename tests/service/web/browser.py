"""Debian's Chromium, for the page's tests, its benchmark and its screenshot."""

import re
import shutil
from contextlib import contextmanager

import numpy as np
from playwright.sync_api import expect, sync_playwright

from tests.service.harness import wait_for

CHROMIUM = shutil.which("chromium")
DESKTOP = {"viewport": {"width": 1280, "height": 800}}
PHONE = {"viewport": {"width": 390, "height": 780}, "is_mobile": True, "has_touch": True}
# Without a graphics card, Chromium's emulation of one is far slower than plain drawing. The rest
# spare the CPU time of a new process, and of hidden pages, for each tab.
_FLAGS = ["--disable-gpu", "--process-per-site", "--renderer-process-limit=1"]


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


_NOTE_LABELS = """
  window.labels = new Map();
  const { fillText } = CanvasRenderingContext2D.prototype;
  CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
    labels.delete(text);
    labels.set(text, [x, y - 6, x + this.measureText(text).width, y + 6]);
    fillText.call(this, text, x, y);
  };"""

_MARK = """(canvas) => {
  const { width, height } = canvas;
  const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
  let [x, y, count] = [0, 0, 0];
  for (let i = 0; i < width * height; i++) {
    const isBlue = data[4 * i + 3] === 255 && data[4 * i + 2] > data[4 * i] + 100;
    if (isBlue) [x, y, count] = [x + (i % width), y + Math.floor(i / width), count + 1];
  }
  return count ? [x / count / devicePixelRatio, y / count / devicePixelRatio] : null;
}"""


class Tab:
    """The page in one tab, as a user sees and handles it."""

    def __init__(self, page, url):
        self.page, self.map = page, page.get_by_role("application", name="Map")
        self.panel = page.get_by_role("region", name="Details")
        self._errors, self._excused = [], []
        page.on("console", lambda line: line.type == "error" and self._errors.append(line.text))
        page.on("pageerror", lambda error: self._errors.append(str(error)))
        page.add_init_script(_NOTE_LABELS)
        # So a request to elsewhere is refused, and shows as an error in the console.
        assert "default-src 'self'" in page.goto(url).headers["content-security-policy"]

    def excuse(self, pattern):
        """Chromium itself logs each request that is refused."""
        self._excused.append(pattern)

    def problems(self):
        return [text for text in self._errors if not any(re.search(p, text) for p in self._excused)]

    def open(self, view):
        self.page.get_by_role("navigation").get_by_role("link", name=view).click()

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def figure(self, label):
        return self.panel.locator(f"dt:text-is('{label}') + dd")

    def type(self, label, text):
        field = self.page.get_by_label(label, exact=True)
        field.fill(text)
        field.press("Tab")

    def save(self):
        expect(self.panel.get_by_text("Unsaved changes", exact=True)).to_be_visible()
        self.page.keyboard.press("Control+s")
        expect(self.panel).to_contain_text("No unsaved changes")

    def click_map(self, *pixels):
        for x, y in pixels:
            self.map.click(position={"x": float(x), "y": float(y)})

    def drag(self, start, right_px, down_px):
        box, mouse = self.map.bounding_box(), self.page.mouse
        x, y = box["x"] + start[0], box["y"] + start[1]
        mouse.move(x, y)
        mouse.down()
        mouse.move(x + right_px, y + down_px, steps=3)
        mouse.up()

    def labels(self):
        """Each text drawn on the map since the last call, with its box in pixels, oldest first."""
        return dict(
            self.page.evaluate("() => { const all = [...labels]; labels.clear(); return all }")
        )

    def click_place(self, x, y):
        """Clicks a place on the plan, found as a user would: by the numbers beside the cursor."""
        box = self.map.bounding_box()

        def place_at(pixel):
            self.page.mouse.move(*(pixel + np.array([box["x"], box["y"]], float)).tolist())
            self.canvas(1)
            shown = [text for text in self.labels() if re.fullmatch(r"\S+\.\d\d, \S+", text)]
            return np.array(shown[-1].replace("−", "-").split(", "), float)

        one, other = np.array([150, 150]), np.array([box["width"], box["height"]]) - 150
        start = place_at(one)
        pixels_per_m = (other - one) / (place_at(other) - start)
        self.click_map(one + ((x, y) - start) * pixels_per_m)

    def canvas(self, index):
        """0 has the plan and 1 what moves, once all that was asked for is drawn."""
        self.page.evaluate("new Promise(requestAnimationFrame)")
        return self.map.locator("canvas").nth(index)

    def has_mark(self):
        return self.canvas(1).evaluate(_MARK) is not None

    def mark(self):
        """The middle, in pixels, of the solid blue: the first receiver, or a selection."""
        return wait_for(lambda: self.canvas(1).evaluate(_MARK))
