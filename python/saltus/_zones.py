"""Time zones for the file reader. Times are seconds since 1970."""

import datetime
import zoneinfo

_EPOCH = datetime.datetime(1970, 1, 1)


def _zone_named(name: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"--time-zone: {name!r} is not in this machine's tzdata; a name is like Europe/Rome"
        ) from None


def _seconds(offset: datetime.timedelta | None) -> float:
    assert offset is not None  # a ZoneInfo always has one
    return offset.total_seconds()


def offsets_at_local(name: str, local: float) -> tuple[float, float]:
    """Give the offsets from UTC before and after any change of the clocks at this local time."""
    zone, moment = _zone_named(name), _EPOCH + datetime.timedelta(seconds=local)
    return _seconds(zone.utcoffset(moment)), _seconds(zone.utcoffset(moment.replace(fold=1)))


def offset_at_utc(name: str, utc: float) -> float:
    """Give the zone's offset from UTC at this instant."""
    return _seconds(datetime.datetime.fromtimestamp(utc, _zone_named(name)).utcoffset())


def letters_at_utc(name: str, utc: float) -> str:
    """Give what the zone is called at this instant, such as CEST."""
    return datetime.datetime.fromtimestamp(utc, _zone_named(name)).tzname() or ""
