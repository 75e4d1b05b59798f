"""The subjects, the stream and the key-value buckets that scatterfix has on a broker.

scatterfix.STAGE.TOPIC.RECEIVER   a message for a stage, which the broker does not keep
scatterfix.unowned.RECEIVER       a capture that gets no answer asks any tracker for an owner
scatterfix.fixes.RECEIVER         a fix, or a tracker's claim to the receiver. The broker
                                  stores it, and republishes it as scatterfix.api.fix.RECEIVER
"""

from typing import NamedTuple

from scatterfix.service.bus.topics import TOPICS, Model
from scatterfix.service.bus.wire import Malformed, Message, decode, topic_of

LEASE_S = 2.0  # a member that has not renewed its key for this long is gone
RENEW_S = 0.5
CLAIM_HEADER = "Scatterfix-Claim"
FIXES = "scatterfix_fixes"
FIXES_KEPT_S = 24 * 3600  # an API process that is away for longer has a gap in its history
FIXES_KEPT_BYTES = 2**30
_FROM_CAPTURES = "frames", "capture", "odometry", "truth"


class Bucket(NamedTuple):
    name: str

    @property
    def stream(self) -> str:
        return f"KV_{self.name}"

    def subject(self, key: str) -> str:
        return f"$KV.{self.name}.{key}"


# Its keys expire: worker.WORKER, unowned.RECEIVER, owner.RECEIVER.WORKER and mqtt.
MEMBERS = Bucket("scatterfix_members")
STATE = Bucket("scatterfix_state")  # each receiver's calibration and a recent fix
SITE = Bucket("scatterfix_site")  # the text of the site file, under the key `site`


def token(name: str) -> str:
    """A name as one word of a subject or a key, in which a dot would part words."""
    return name.replace(".", "=").replace("@", "/")


def name_in(word: str) -> str:
    return word.replace("=", ".")


def subject_of(body: Model, stage: str) -> str:
    return (
        f"scatterfix.{stage}.{topic_of(body)}.{token(vars(body).get('receiver') or _other(body))}"
    )


def _other(body: Model) -> str:
    """A report names its receiver one level down, and a pulse names none."""
    return str(vars(body)["capture"].receiver) if "capture" in vars(body) else "all"


def fixes_subject(receiver: str) -> str:
    return f"scatterfix.fixes.{token(receiver)}"


def decode_on(subject: str, data: bytes, stage: str) -> Message:
    """Credentials grant subjects, so a message must be what its subject says."""
    message = decode(data, stage)
    if subject != subject_of(message.body, stage):
        raise Malformed("its subject is that of another receiver or topic")
    return message


def capture_permissions(receiver: str) -> dict[str, list[str]]:
    """All that the capture of one receiver needs, as a NATS server's configuration has it.

    None of it is JetStream's, which would send its answers to any subject that the asker names.
    """
    word = token(receiver)
    routes = [f"{stage}.{topic}" for topic in _FROM_CAPTURES for stage in TOPICS[topic].to]
    return {
        "publish": [f"scatterfix.{route}.{word}" for route in (*routes, "tracker.site", "unowned")],
        "subscribe": [f"_INBOX.{word}.>"],
    }
