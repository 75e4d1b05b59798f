"""TLS certificates by which the broker and the stages know each other.

DIR/ca.pem, ca.key      the authority; its key is needed only to add a receiver
DIR/broker.pem          for the broker, which also reads each folder's `user`
DIR/cluster.pem         a second authority, so that no stage's certificate can join as a server
DIR/service/            copied to the hosts of trackers and API processes
DIR/receivers/NAME/     copied to that receiver's host
"""

import os
import re
import secrets
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

from scatterfix.errors import InputError
from scatterfix.service.bus.names import RECEIVER_PATTERN
from scatterfix.service.bus.nats.address import AUTHORITY, BROKER_NAME, CERTIFICATE, require_extra

BROKER_CERTIFICATE = "broker.pem"
CLUSTER_AUTHORITY = "cluster.pem"
_AUTHORITY_KEY = "ca.key"
_BROKER = "scatterfix-broker"  # its certificate has this name, so that it serves at any address
_VALID = datetime(2020, 1, 1, tzinfo=UTC), timedelta(days=20 * 365)  # also by a clock never set

Pair = tuple[bytes, bytes]  # a certificate and its key, as PEM


def make_certificates(folder: Path, receiver: str) -> Path:
    """Add a receiver's folder, and whatever else is missing. Never replaces a key."""
    require_extra("cryptography")
    own = folder / "receivers" / receiver
    if not re.fullmatch(RECEIVER_PATTERN, receiver):
        raise InputError(
            f"{receiver!r} cannot name a receiver. Use letters, digits, '-', '_', '.'."
        )
    if own.exists():
        raise InputError(f"{own}: already exists. Choose another name, or delete it to revoke it.")
    mask = os.umask(0o077)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / AUTHORITY).exists():
            certificate, key = authority = _issue("scatterfix")
            (folder / _AUTHORITY_KEY).write_bytes(key)
            (folder / BROKER_CERTIFICATE).write_bytes(
                b"".join(_issue(_BROKER, authority, [_BROKER]))
            )
            (folder / CLUSTER_AUTHORITY).write_bytes(b"".join(_issue("scatterfix-cluster")))
            (folder / AUTHORITY).write_bytes(certificate)
        authority = (folder / AUTHORITY).read_bytes(), (folder / _AUTHORITY_KEY).read_bytes()
        for client in (folder / "service", own):
            if not client.exists():
                _make_client(client, authority)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot make keys ({error.strerror}).") from None
    except ValueError:
        raise InputError(f"{folder}: its authority is damaged. Start with a new folder.") from None
    finally:
        os.umask(mask)
    return own


def users_in(folder: Path) -> dict[str, str | None]:
    """Each user that the broker admits, with its receiver. The service's user has none."""
    if not ((folder / BROKER_CERTIFICATE).is_file() and (folder / "service" / "user").is_file()):
        raise InputError(
            f"{folder}: holds no keys for a broker. Make them: scatterfix keys DIR NAME --broker"
        )
    users: dict[str, str | None] = {(folder / "service" / "user").read_text("ascii").strip(): None}
    for path in sorted(folder.glob("receivers/*/user")):
        if re.fullmatch(RECEIVER_PATTERN, path.parent.name):
            users[path.read_text("ascii").strip()] = path.parent.name
    return users


def cluster_certificate(folder: Path, hosts: list[str]) -> bytes:
    """By which a server of the cluster on these hosts proves itself to the others."""
    require_extra("cryptography")
    try:
        authority = (folder / CLUSTER_AUTHORITY).read_bytes()
        return b"".join(_issue(_BROKER, (authority, authority), hosts))
    except (OSError, ValueError):
        raise InputError(f"{folder / CLUSTER_AUTHORITY}: is missing or damaged.") from None


def _make_client(client: Path, authority: Pair) -> None:
    name = secrets.token_hex(12)  # so that keys which are made again revoke the old ones
    pem = b"".join(_issue(name, authority))
    client.mkdir(parents=True)
    (client / CERTIFICATE).write_bytes(pem)
    (client / AUTHORITY).write_bytes(authority[0])
    (client / BROKER_NAME).write_text(_BROKER, "ascii")
    (client / "user").write_text(f"CN={name}", "ascii")


def _issue(name: str, authority: Pair | None = None, hosts: Sequence[str] = ()) -> Pair:
    """A new authority, or one that `authority` signs: with `hosts` a server's, else a client's."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec
    from cryptography.x509.oid import ExtendedKeyUsageOID as Use

    def general_name(host: str) -> x509.GeneralName:
        try:
            return x509.IPAddress(ip_address(host))
        except ValueError:
            return x509.DNSName(host)

    key = signer = ec.generate_private_key(ec.SECP256R1())
    subject = issuer = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    if authority:
        issuer = x509.load_pem_x509_certificate(authority[0]).subject
        loaded = serialization.load_pem_private_key(authority[1], None)
        if not isinstance(loaded, ec.EllipticCurvePrivateKey):
            raise ValueError
        signer = loaded
    unused = "content_commitment key_encipherment data_encipherment key_agreement crl_sign"
    usage = dict.fromkeys([*unused.split(), "encipher_only", "decipher_only"], False)
    critical: list[x509.ExtensionType] = [
        x509.BasicConstraints(ca=not authority, path_length=None),
        x509.KeyUsage(digital_signature=True, key_cert_sign=not authority, **usage),
    ]
    others: list[x509.ExtensionType] = [
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()),
    ]
    if hosts:  # a server is also the client of its peers
        others.append(x509.ExtendedKeyUsage([Use.SERVER_AUTH, Use.CLIENT_AUTH]))
        others.append(x509.SubjectAlternativeName(map(general_name, dict.fromkeys(hosts))))
    elif authority:
        others.append(x509.ExtendedKeyUsage([Use.CLIENT_AUTH]))
    builder = x509.CertificateBuilder(
        issuer, subject, key.public_key(), x509.random_serial_number(), _VALID[0],
        datetime.now(UTC) + _VALID[1],
    )  # fmt: skip
    for extension in (*critical, *others):
        builder = builder.add_extension(extension, critical=extension in critical)
    pem = serialization.Encoding.PEM
    return builder.sign(signer, hashes.SHA256()).public_bytes(pem), key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
