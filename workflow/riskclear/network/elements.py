"""What buses, branches and devices have in common: names, and settings that are given by name."""

from dataclasses import dataclass

import numpy as np

from riskclear.arrays import ByTime, Floats, Labels
from riskclear.config.messages import SettingError
from riskclear.errors import suggestion


@dataclass(frozen=True)
class Elements(ByTime):
    """Only those in service appear."""

    names: Labels
    file_names: Labels
    """Every row of the file in order, in service or not."""

    def __len__(self) -> int:
        return len(self.names)

    def spread(self, setting: str, value: float | list[float] | dict[str, float] | None, default: float) -> Floats:
        """A setting's value for each element, from one number, a list in the file's order or a mapping by name."""
        if not isinstance(value, list | dict):
            return np.full(len(self), default if value is None else value, float)
        known = self.file_names.tolist()
        if isinstance(value, list):
            if len(value) != len(known) and not self._may_go_unlisted(self.file_names[len(value) :]):
                kind = type(self).__name__.lower()
                raise SettingError((setting,), f"{len(value)} values are listed, but the case has {len(known)} {kind}.")
            value = dict(zip(known, value, strict=False))
        for name in sorted(value.keys() - {"default", *known}):
            raise SettingError((setting, name), f"the case has no '{name}'. {suggestion(name, [*known, 'default'])}")
        return np.array([value.get(name, value.get("default", default)) for name in self.names.tolist()], float)

    def _may_go_unlisted(self, last_names: Labels) -> bool:
        return False
