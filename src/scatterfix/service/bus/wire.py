"""A message as bytes: a line that says what it is, a line of JSON, then any arrays.

    scatterfix VERSION TOPIC SENDER NUMBER\\n{...}\\nARRAYS

SENDER is new for each process, and NUMBER counts its messages, so restarts and loss both show.
"""

from typing import NamedTuple

from scatterfix.service.bus.topics import TOPICS, VERSION, Model

MAX_MESSAGE_BYTES = 2**20
_TOPIC_OF = {topic.body: name for name, topic in TOPICS.items()}


class Malformed(ValueError):
    """A message that cannot be used. It is counted and dropped."""


class Message(NamedTuple):
    sender: str
    number: int
    body: Model
    arrays: bytes = b""
    sequence: int | None = None  # a fix's place in the broker's stream, if there is a broker


def topic_of(body: Model) -> str:
    return _TOPIC_OF[type(body)]


def stages_of(body: Model) -> tuple[str, ...]:
    """The stages that a message goes to."""
    return TOPICS[topic_of(body)].to


def encode(message: Message) -> bytes:
    head = f"scatterfix {VERSION} {topic_of(message.body)} {message.sender} {message.number}"
    return f"{head}\n{message.body.model_dump_json()}\n".encode() + message.arrays


def decode(data: bytes, stage: str) -> Message:
    """The message in `data`, which must be on a topic that goes to `stage`."""
    try:
        head, body, arrays = data.split(b"\n", 2)
        magic, version, name, sender, number = head[:100].decode("ascii").split(" ")
        count, major = int(number), int(version[:9])
    except ValueError:
        raise Malformed("it is not a scatterfix message") from None
    if magic != "scatterfix" or not 0 <= count < 2**63:
        raise Malformed("it is not a scatterfix message")
    if major != VERSION:
        raise Malformed(
            f"it is of bus version {major}, and this is {VERSION}. Run one release on every host"
        )
    topic = TOPICS.get(name)
    if topic is None or stage not in topic.to:
        raise Malformed(f"its topic is not one for the {stage}")
    try:
        return Message(sender, count, topic.body.model_validate_json(body), arrays)
    except ValueError:
        raise Malformed(f"it does not fit the topic {name}") from None
