"""Set-up by walking, in a real browser and lived-in simulated rooms, against the true site file.

python -m benchmarks.walk_setup [--rooms 1] [--first 1] [--tags 6] [--walks 4]
"""

import argparse
import tempfile
from pathlib import Path

from playwright.sync_api import expect

from scatterfix.site import load_site
from tests.service.web.browser import DESKTOP, Tab, chromium
from tests.service.web.walker import Walker, new_service, room


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"rooms": 1, "first": 1, "tags": 6, "walks": 4}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    asked = parser.parse_args()
    expect.set_options(timeout=60_000)
    for seed in range(asked.first, asked.first + asked.rooms):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            with new_service(folder) as service, chromium() as browser:
                walker = Walker(room(seed, asked.tags), seed, service)
                tab = Tab(browser.new_page(**DESKTOP), service.url)
                walker.draw_the_room(tab)
                walker.click_the_tags(tab)
                tab.save()
            sites = load_site(service.site_path), walker.true_site
            walked_m, true_m = walker.median_errors_m(sites, asked.walks, folder / "walk.cf32")
        print(
            f"room {seed}: wrong tones {len(walker.wrong_tones(sites[0]))} of {asked.tags}, median "
            f"error {walked_m:.3f} m walked, {true_m:.3f} m true, ratio {walked_m / true_m:.2f}"
        )


if __name__ == "__main__":
    main()
