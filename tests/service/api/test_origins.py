import pytest

from scatterfix.service.api.origins import OwnOrigins

TLS = {"host": "map.example", "x-forwarded-proto": "https"}


@pytest.mark.parametrize(
    ("allowed", "origin", "headers", "is_own"),
    [
        ("map.example", "https://map.example", {}, True),
        ("MAP.example", "http://map.example", {}, True),
        ("map.example", "https://map.example", TLS, True),
        ("map.example", "https://map.example:8443", {"host": "map.example:8443"}, True),
        ("map.example", "http://map.example", TLS, False),
        ("map.example", "https://map.example:8443", TLS, False),
        ("map.example", "ftp://map.example", {}, False),
        ("map.example", "https://sub.map.example", {}, False),
        ("map.example:8443", "https://map.example:8443", TLS, True),
        ("map.example:8443", "https://map.example", {}, False),
        ("https://map.example/", "https://map.example", {}, True),
        ("https://map.example:443", "https://map.example", {}, True),
        ("https://map.example", "http://map.example", {}, False),
        ("https://map.example", "http://map.example", {"host": "map.example"}, False),
        ("https://map.example", "http://map.example:8000", {"host": "map.example:8000"}, True),
        ("[fd00::1]:81", "http://[fd00::1]:81", {}, True),
        ("", "http://localhost:8000", {}, True),
        ("", "http://localhost:3000", {}, False),
        ("", "null", {}, False),
        ("", "http://", {"host": ""}, False),
    ],
)
def test_an_origin_must_match_in_scheme_name_and_port(allowed, origin, headers, is_own):
    request = {"host": "127.0.0.1:8000", "origin": origin, **headers}
    assert OwnOrigins([allowed]).include(request) == is_own
