"""What a market's schedule holds beside energy."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Products:
    reserves: tuple[str, ...] = ()
    """Variables by generator, each with its `..._price`."""
    sheds_load: bool = False
    """Whether `load_shed`, by bus, is part of the schedule. Loads pay for what they are served."""
    real_time: bool = False
    """Whether it also holds a real-time outcome, whose deviations are settled."""
