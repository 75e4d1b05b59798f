"""What the editor's routes do with requests that the page's tests do not make."""

import io

import pytest
from fastapi.testclient import TestClient
from PIL import Image

from scatterfix.examples import example_path
from scatterfix.files.plans import MAX_PLAN_BYTES
from scatterfix.service.api.app import make_app
from scatterfix.service.api.editor import pictures as editor_pictures
from scatterfix.service.api.editor import routes as editor
from scatterfix.service.api.state.hub import Hub
from scatterfix.site import load_site
from scatterfix.site.watch import SiteWatch

TEXT = example_path("corridor").read_text()
SITE = "/api/v1/site"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "site.toml").write_text(TEXT)
    return tmp_path / "site.toml"


@pytest.fixture
def client(path):
    hub = Hub(SiteWatch(path, path.parent / "data"))
    app = make_app(hub, [editor.router(hub, path.parent / "data")], None, ())
    with TestClient(app, base_url="http://localhost") as started:
        yield started


def picture(format="PNG", size=(40, 30), mode="L"):
    file = io.BytesIO()
    Image.linear_gradient("L").resize(size).convert(mode).save(file, format)
    return file.getvalue()


def save(client, file=None, **changes):
    file = file or client.get(f"{SITE}/file").json()
    return client.put(SITE, json={"site": file["site"] | changes, "revision": file["revision"]})


def showing(name):
    return {"file": name, "metres_per_pixel": 0.1}


def fetch(client, name):
    return client.get(f"{SITE}/image", params={"file": name})


def test_a_new_comment_is_kept_but_a_new_value_or_a_mistake_is_a_conflict(client, path):
    opened = client.get(f"{SITE}/file").json()
    for theirs in (TEXT.replace("x = 1.0", "x = 1.1"), TEXT + "[[anch"):
        path.write_text(theirs)
        assert save(client, opened, name="mine").status_code == 409
        assert path.read_text() == theirs
    path.write_text(f"# new\n{TEXT}")
    assert save(client, opened, name="mine").status_code == 200
    assert path.read_text().startswith("# new\n")


def test_a_broken_file_opens_as_the_site_in_force_and_is_kept_when_replaced(client, path):
    path.write_text("[[anch")
    assert len(save(client, name="mended").json()["site"]["anchors"]) == 4
    assert path.with_suffix(".toml.bak").read_text() == "[[anch"


def test_a_read_only_file_says_so_and_still_shows_an_upload(client, path):
    path.chmod(0o444)
    name = client.post(f"{SITE}/image", content=picture()).json()["file"]
    assert client.get(f"{SITE}/file").json()["writable"] is False
    assert save(client, image=showing(name)).status_code == 403
    assert fetch(client, name).content == picture()
    assert sorted(each.name for each in path.parent.iterdir()) == ["data", "site.toml"]


@pytest.mark.parametrize(
    "route", ["check", "text", "plan/error", "plan/anchors", "plan/transmitters", "plan/shifts"]
)
def test_a_bad_draft_is_explained(client, route):
    good = client.get(SITE).json()
    for site, cause in [
        (good | {"area": {"outline": []}}, "no outline"),
        (good | {"anchors": [7]}, "anchors entry 1"),
        (good | {"nmae": "x"}, "unknown key"),
    ]:
        answer = client.post(f"{SITE}/{route}", json={"site": site, "count": 3})
        assert answer.status_code == (200 if route == "check" else 422)
        assert cause in answer.text


def test_new_shifts_are_chosen_even_for_a_draft_whose_shifts_are_refused(client):
    site = client.get(SITE).json()
    site["anchors"] = [anchor | {"shift_hz": 6500} for anchor in site["anchors"]]
    anchors = client.post(f"{SITE}/plan/shifts", json={"site": site}).json()["anchors"]
    assert len({anchor["shift_hz"] for anchor in anchors}) == 4


@pytest.mark.parametrize("format", ["PNG", "JPEG", "WEBP"])
def test_a_picture_comes_back_as_it_was_sent(client, format):
    answer = fetch(client, client.post(f"{SITE}/image", content=picture(format)).json()["file"])
    assert answer.headers["content-type"] == f"image/{format.lower()}"
    assert answer.content == picture(format)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (bytes, "not a PNG"),
        (lambda: picture("JPEG", (400, 300))[:900], "cut short"),
        (lambda: bytes(MAX_PLAN_BYTES + 1), "64 MB"),
    ],
)
def test_a_bad_upload_is_refused_and_leaves_nothing(client, path, make, cause):
    answer = client.post(f"{SITE}/image", content=make())
    assert answer.is_client_error
    assert cause in answer.json()["detail"]
    assert not list(path.parent.rglob("plan-*"))


def test_unsaved_uploads_are_bounded_and_a_lost_one_is_not_saved(client, path, monkeypatch):
    monkeypatch.setattr(editor_pictures, "KEPT", 2)
    uploads = [picture(size=(9, 9 + n)) for n in range(editor_pictures.KEPT + 1)]
    names = [client.post(f"{SITE}/image", content=data).json()["file"] for data in uploads]
    kept = {each.name for each in path.parent.rglob("plan-*")}
    assert len(kept) == editor_pictures.KEPT
    assert names[-1] in kept
    assert "Load it again" in save(client, image=showing(min(set(names) - kept))).text
    assert load_site(path).image is None


def test_only_the_sites_own_pictures_are_given_out(client, path):
    for name in ("floor.png", "holiday.png"):
        path.with_name(name).write_bytes(picture())
    path.with_name("notes.txt").write_text("private")
    for name, status in [("floor.png", 200), ("notes.txt", 404)]:
        assert save(client, image=showing(name)).status_code == 200
        assert fetch(client, name).status_code == status
    assert fetch(client, "floor.png").status_code == 200  # undo can bring it back
    for name in ("holiday.png", "site.toml", "../floor.png", ""):
        assert fetch(client, name).status_code == 404
