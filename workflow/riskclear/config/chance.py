"""The risk levels of chance constraints, which clearing, the audit and validation must agree on."""

import math
from statistics import NormalDist
from typing import Annotated, Literal

from pydantic import Field

from riskclear.config.base import Number, Settings

KINDS = ("active", "reactive", "voltage", "flow")
Epsilon = Annotated[Number, Field(ge=1e-12, le=0.5)]


class RiskSettings(Settings):
    model: Literal["full", "generation", "deterministic"] = Field(
        "full",
        description="What keeps a margin for errors: every limit (`full`), active output alone (`generation`), or "
        "nothing (`deterministic`).",
    )
    epsilon: Epsilon = Field(0.05, description="The probability with which each side of a limit may be exceeded.")
    epsilon_active: Epsilon | None = Field(None, description="In place of `epsilon`, for active output.")
    epsilon_reactive: Epsilon | None = Field(None, description="In place of `epsilon`, for reactive output.")
    epsilon_voltage: Epsilon | None = Field(None, description="In place of `epsilon`, for voltages.")
    epsilon_flow: Epsilon | None = Field(None, description="In place of `epsilon`, for branch ratings and interfaces.")
    margins: Literal["gaussian", "distribution_free"] = Field(
        "gaussian",
        description="`gaussian` margins assume normal errors. The wider `distribution_free` ones hold for any errors "
        "of this mean and covariance.",
    )
    slack_margin: bool = Field(
        False, description="Also keep the slack's units clear of their limits by the change in losses that they cover."
    )

    def promised(self, kind: str) -> float:
        """The risk level of a kind of limit; NaN if the model makes no promise about it."""
        is_guarded = self.model == "full" or (self.model == "generation" and kind == "active")
        return (getattr(self, f"epsilon_{kind}") or self.epsilon) if is_guarded else math.nan

    def margin(self, kind: str, share: float = 1.0) -> float:
        """The standard deviations to keep from a limit, for a `share` of its risk."""
        if math.isnan(risk := share * self.promised(kind)):
            return 0.0
        return -NormalDist().inv_cdf(risk) if self.margins == "gaussian" else math.sqrt((1 - risk) / risk)

    def flow_margins(self) -> tuple[float, float]:
        """For each part of a branch's flow: beyond its size, and by itself.

        The Gaussian shares are those of eqs. (18p) to (18u). Otherwise each of four sides gets a quarter.
        """
        shares = (1 / 2.5, 1 / 5) if self.margins == "gaussian" else (1 / 4, 1 / 4)
        return self.margin("flow", shares[0]), self.margin("flow", shares[1])
