"""From an empty folder to a tracked walk, with no shift typed."""

import math

from scatterfix.site import load_site
from tests.service.web.walker import Walker, new_service, room


def test_a_room_that_is_set_up_by_walking_tracks_as_well_as_its_true_site(visit, tmp_path):
    with new_service(tmp_path) as service:
        walker, tab = Walker(room(seed=1, tags=6), 1, service), visit(service.url)
        walker.draw_the_room(tab)
        walker.click_the_tags(tab)
        tab.save()
        site = load_site(service.site_path)
        assert walker.wrong_tones(site) == []

        def is_shown_where_it_is():
            walker.go_on(0.4)
            shown = [tab.figure(axis).inner_text()[:-2].replace("−", "-") for axis in "xy"]
            return all(shown) and math.dist(map(float, shown), walker.place()) < 1

        walker.wander()
        tab.open("Live")
        service.wait_for(is_shown_where_it_is)
        tab.page.close()

    walked_m, true_m = walker.median_errors_m([site, walker.true_site], 4, tmp_path / "walk.cf32")
    assert walked_m < 1.2 * true_m < 1
