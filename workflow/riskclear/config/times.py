"""Times and durations in a config."""

import re
from datetime import UTC, date, datetime
from typing import Annotated, Any

from pydantic import BeforeValidator

_MINUTES = {"min": 1, "m": 1, "h": 60, "d": 1440}


def _as_time(value: Any) -> Any:
    """A date and time becomes ISO text in UTC; one without a zone is in UTC already. Other text names a snapshot."""
    if isinstance(value, date) or (isinstance(value, str) and re.match(r"\d{4}-\d\d?-\d", value)):
        try:
            moment = datetime.fromisoformat(str(value))
        except ValueError:
            raise ValueError("should be a time such as 2020-07-15 17:00") from None
        return (moment.astimezone(UTC) if moment.tzinfo else moment).strftime("%Y-%m-%dT%H:%M")
    return value


def minutes(duration: str) -> int:
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?(min|m|h|d)", duration.strip().lower())
    if not found or (length := float(found[1]) * _MINUTES[found[2]]) != int(length):
        raise ValueError("should be a whole number of minutes with its unit, such as 15min or 2h")
    return int(length)


def as_duration(value: Any) -> str:
    length = minutes(str(value))
    return f"{length // 60}h" if length % 60 == 0 else f"{length}min"


def _as_step(value: Any) -> str:
    if not minutes(step := as_duration(value)) or 1440 % minutes(step):
        raise ValueError("must divide a day")
    return step


Time = Annotated[str, BeforeValidator(_as_time)]
Duration = Annotated[str, BeforeValidator(as_duration)]
Step = Annotated[str, BeforeValidator(_as_step)]
