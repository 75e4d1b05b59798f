"""Three servers behind TLS, as `keys --broker` and `broker --cluster` make them."""

import shutil
import signal
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from scatterfix.cli import build
from scatterfix.errors import InputError
from scatterfix.service.bus.nats.address import BrokerAddress
from scatterfix.service.bus.nats.certificates import make_certificates
from tests.service.cluster.cluster import Broker, Cluster, disorder, history
from tests.service.harness import Service
from tests.service.network import HUB, private_network

PORTS = 4222, 4223, 4224


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secured")
    keys = folder / "keys"
    for name in ("robot", "cart"):
        assert CliRunner().invoke(build(), ["keys", str(keys), name, "--broker"]).exit_code == 0
    with private_network(0), ExitStack() as stack:
        brokers = []
        url = ",".join(f"nats://{HUB}:{port}" for port in PORTS)
        for port in PORTS:
            broker = Broker(
                folder / str(port), "--keys", keys, "--cluster", url, host=HUB, port=port
            )
            brokers.append(stack.enter_context(broker))
        flags = ["--broker", url, "--keys", keys / "service", "--workers=1"]
        service = stack.enter_context(Service(folder, sources=(), args=flags))
        cluster = stack.enter_context(Cluster(folder, service.site_path.read_text(), url))
        cluster.capture({"robot": "sim"}, "--keys", keys / "receivers" / "robot")
        service.wait_for_fix("robot")
        yield SimpleNamespace(brokers=brokers, service=service, cluster=cluster, keys=keys)


def test_a_receivers_keys_publish_no_other_receiver(secured):
    capture = secured.cluster.capture({"other": "sim"}, "--keys", secured.keys / "receivers/cart")
    capture.wait_for(lambda: "serve only a capture of that name" in capture.log())
    assert capture.stop() == 0
    assert list(secured.service.statuses()) == ["robot"]


def test_keys_of_another_authority_are_refused_and_the_log_says_so(secured, tmp_path):
    keys = make_certificates(tmp_path, "cart")
    shutil.copy(secured.keys / "ca.pem", keys)  # which is public
    capture = secured.cluster.capture({"cart": "sim"}, "--keys", keys)
    capture.wait_for(lambda: "Check --keys" in capture.log())
    assert capture.stop() == 0
    assert list(secured.service.statuses()) == ["robot"]


def test_one_of_three_servers_may_die(secured):
    service = secured.service
    before = service.wait_for_fix("robot")
    secured.brokers[0].stop(signal.SIGKILL)
    service.wait_for(lambda: service.wait_for_fix("robot")["t"] > before["t"] + 3)
    assert disorder(history(service, ["robot"])) == []


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"serve demo --broker nats://{HUB}", "needs TLS and credentials"),
        (f"broker --host {HUB}", "needs TLS and credentials"),
        ("broker --keys .", "holds no keys for a broker"),
        ("broker --cluster a/b", "--cluster is not a NATS address"),
        ("serve demo --broker http://me:secret@localhost", "Write it as nats://HOST:PORT"),
        ("serve demo --broker nats://localhost --keys .", "holds no stage's keys"),
        ("serve demo --broker nats://localhost --listen tcp://*:5556", "is for ZeroMQ"),
    ],
)
def test_what_is_unprotected_or_malformed_is_refused(tmp_path, monkeypatch, command, message):
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(build(), [*command.split(), "--data-dir=data"])
    assert result.exit_code == 1
    assert message in result.output
    assert "secret" not in result.output


def test_a_password_goes_only_by_tls_off_loopback_and_is_never_shown():
    address = BrokerAddress(f"nats://me:se%40cret@{HUB}")
    assert address.options["password"] == "se@cret"
    assert address.options["tls"].check_hostname
    assert str(address) == f"nats://{HUB}:4222"
    assert "tls" not in BrokerAddress(f"nats://me:secret@{HUB}", insecure=True).options


def test_keys_are_private_and_never_replaced(tmp_path):
    own = make_certificates(tmp_path / "keys", "robot")
    assert not any(path.stat().st_mode & 0o077 for path in (tmp_path / "keys").rglob("*"))
    assert not (own / "ca.key").exists()
    with pytest.raises(InputError, match="already exists"):
        make_certificates(tmp_path / "keys", "robot")
