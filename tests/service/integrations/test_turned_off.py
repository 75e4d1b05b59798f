from fastapi.testclient import TestClient

from scatterfix.examples import example_path
from scatterfix.service.api.app import make_app
from scatterfix.service.api.state.hub import Hub
from scatterfix.service.integrations.attach import attach
from scatterfix.site.watch import SiteWatch


def test_a_route_names_the_setting_that_it_lacks(tmp_path):
    hub = Hub(SiteWatch(example_path("corridor"), tmp_path), ["rx1"])
    with attach(hub, tmp_path, history_days=0, history_mb=1, mqtt=None) as attached:
        client = TestClient(make_app(hub, attached.routers, None, ()), "http://127.0.0.1")
        for path, status, setting in [
            ("receivers/rx1/track", 404, "--history-days"),
            ("omlox/locations?crs=EPSG:4326", 409, "control_points"),
        ]:
            response = client.get(f"/api/v1/{path}")
            assert response.status_code == status
            assert setting in response.text
