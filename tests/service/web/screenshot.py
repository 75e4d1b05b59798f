"""Retakes docs/images/map.png from the running demo.

    python -m tests.service.web.screenshot

It looks best with the font Inter installed (`fonts-inter` on Debian).
"""

import io
import tempfile
from pathlib import Path

from PIL import Image

from tests.service.harness import Service, next_message
from tests.service.web.browser import chromium

OUTPUT = Path(__file__).parents[3] / "docs" / "images" / "map.png"
WALK_S = 65  # fills the power charts
MAX_BYTES = 400_000


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        Service(Path(folder), sources=(), command="demo") as service,
        chromium() as browser,
    ):
        service.wait_for_fix()
        page = browser.new_page(viewport={"width": 1440, "height": 900}, device_scale_factor=1.5)
        page.goto(f"{service.url}/#signal")
        page.get_by_label("Receiver").select_option("rx1")
        page.wait_for_timeout(1000 * WALK_S)
        with service.feed(types="diagnostics") as feed:  # so that the likelihood is fresh
            next_message(feed, receiver="rx1")
        picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    OUTPUT.parent.mkdir(exist_ok=True)
    picture.save(OUTPUT, optimize=True)
    if OUTPUT.stat().st_size > MAX_BYTES:
        picture.quantize(method=Image.Quantize.FASTOCTREE).save(OUTPUT, optimize=True)
    print(f"{OUTPUT}: {OUTPUT.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
