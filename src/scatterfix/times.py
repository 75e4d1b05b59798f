"""The one spelling of a time of day, `2030-01-31T12:00:00.250Z`, and Unix milliseconds."""

from datetime import UTC, datetime, timedelta

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


def time_text(time: datetime) -> str:
    return time.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def time_of(unix_s: float) -> datetime:
    """Whole milliseconds, so that a time equals its own spelling."""
    return datetime.fromtimestamp(round(unix_s, 3), UTC)


def milliseconds(text: str) -> int:
    """Read ISO 8601. A time with no zone is UTC."""
    moment = datetime.fromisoformat(text)
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // _MILLISECOND


def milliseconds_text(time_ms: int) -> str:
    return time_text(_EPOCH + time_ms * _MILLISECOND)
