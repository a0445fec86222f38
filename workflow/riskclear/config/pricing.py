"""The setting of every market whose flow limits can be exceeded at a penalty."""

from typing import Self

from pydantic import model_validator

from riskclear.config.base import Positive, Settings, measured


class PricingRunSettings(Settings):
    pricing_penalty: Positive | None = measured(
        None,
        "$/MWh",
        "Take prices from a [pricing run](../concepts/pricing.md), in which violated limits are widened, and "
        "further excess costs this once per branch. Unset, a violation's own penalty sets the prices.",
    )

    def flow_penalties(self) -> dict[str, float]:
        """By the name of its setting, each price at which the schedule may exceed a flow limit."""
        given = {name: getattr(self, name, None) for name in ("violation_penalty", "overload_penalty")}
        return {name: penalty for name, penalty in given.items() if penalty}

    @model_validator(mode="after")
    def _is_the_lower_penalty(self) -> Self:
        for name, penalty in self.flow_penalties().items():
            if self.pricing_penalty and self.pricing_penalty > penalty:
                raise ValueError(f"`pricing_penalty` must not be above `{name}`, which is {penalty:g}")
        return self
