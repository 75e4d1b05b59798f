from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scatterfix.errors import InputError
from scatterfix.service.integrations.mqtt_url import PASSWORD_VARIABLE, parse_mqtt_url


def test_a_host_is_enough():
    settings = parse_mqtt_url("mqtt://localhost")
    assert (settings.port, settings.prefix, settings.tls) == (1883, "scatterfix", None)


def test_every_part_is_read():
    settings = parse_mqtt_url("MQTTS://a%20b:s%40cret@[::1]/hq/floor2/?interval_s=5&discovery=off")
    assert (settings.host, settings.port, settings.prefix) == ("::1", 8883, "hq/floor2")
    assert (settings.username, settings.password) == ("a b", "s@cret")
    assert (settings.interval_s, settings.discovery) == (5, None)
    assert settings.tls.check_hostname
    assert "cret" not in repr(settings)


def test_the_password_may_come_from_the_environment(monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "a/b#c")
    assert parse_mqtt_url("mqtt://me@localhost").password == "a/b#c"


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("localhost:1883", "mqtt://HOST"),
        ("http://me:secret@localhost:80", "mqtt://HOST"),
        ("mqtt://me:secret/1@localhost", "special characters"),
        ("mqtt://me:1/secret@localhost", "special characters"),
        ("mqtt://me:secret@localhost:70000", "mqtt://HOST"),
        ("mqtt://me:secret@", "mqtt://HOST"),
        ("mqtt://:secret@localhost", "needs a user"),
        ("mqtt://localhost/a/+", "topic prefix"),
        ("mqtt://localhost?secret=1", "interval_s, distance_m"),
        ("mqtt://localhost?interval_s=nan", "interval_s must"),
        ("mqtt://localhost?ca=ca.pem", "mqtts://"),
        ("mqtts://localhost?ca=missing.pem", "ca file"),
        ("mqtts://localhost?key=missing.pem", "cert or key"),
    ],
)
def test_a_bad_address_is_explained_and_not_quoted(url, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        parse_mqtt_url(url)
    assert "secret" not in str(refusal.value)


@given(st.text("ab1:/@?&=%#[].ä\0 ", max_size=20))
def test_any_text_is_read_or_refused(rest):
    with suppress(InputError):
        assert parse_mqtt_url(f"mqtt://{rest}").host
