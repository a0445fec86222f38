"""The settings of `ccopf`."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from riskclear.config.base import Count, NonNegative, Number, Positive, measured
from riskclear.config.chance import KINDS, RiskSettings
from riskclear.config.market import MarketSettings
from riskclear.config.samples import SampleRequest, SampleSettings

_OF_THE_AC_OPF = {"market", "time", "time_limit", "cost_model", "cost_tolerance", "power_factor", "lowest_power_factor"}


class ChanceSettings(RiskSettings, MarketSettings):
    variance_penalty: NonNegative = measured(
        0.0, "$/h per unit squared", "The price of the variance of outputs, voltages and flows."
    )
    power_factor: Annotated[Number, Field(ge=-1, le=1)] | None = Field(
        None,
        description="Of every farm: positive supplies reactive power, negative absorbs it. Unset, it is optimised.",
    )
    lowest_power_factor: Annotated[Number, Field(gt=0, le=1)] | None = Field(
        None, description="The lowest power factor that the market may choose for a farm."
    )
    samples: SampleSettings = Field(
        SampleSettings(validation_count=1000),
        description="Errors, for their covariance. Here `validation_count`, the most power flows, defaults to 1,000.",
    )
    relinearise: bool = Field(True, description="Linearise again at each solution, until it is an AC power flow.")
    linearisation_tolerance: Positive = measured(
        0.01, "MVA", "Relinearising stops once no bus's mismatch is larger than this."
    )
    max_rounds: Annotated[Count, Field(ge=1)] = Field(30, description="The most linearisations.")
    method: Literal["lazy", "direct"] = Field(
        "lazy",
        description="`lazy` adds a limit only when it is violated or close, and is the fast one. `direct` has every "
        "limit from the start.",
    )

    @model_validator(mode="before")
    @classmethod
    def _validate_on_fewer(cls, values: Any) -> Any:
        samples = values.get("samples") if isinstance(values, dict) else None
        return values | {"samples": {"validation_count": 1000} | samples} if isinstance(samples, dict) else values

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.power_factor == 0:
            raise ValueError("`power_factor` cannot be zero")
        if self.power_factor is not None and self.lowest_power_factor is not None:
            raise ValueError("give `power_factor` or `lowest_power_factor`, not both")
        return self

    def reactive_ratios(self) -> tuple[float, float]:
        """The range of gamma, a farm's reactive power over its active."""
        if self.power_factor is not None:
            fixed = math.copysign(math.tan(math.acos(abs(self.power_factor))), self.power_factor)
            return fixed, fixed
        return 0.0, math.tan(math.acos(self.lowest_power_factor)) if self.lowest_power_factor else math.inf

    def sample_request(self) -> SampleRequest:
        is_optional = self.model == "deterministic" and not self.samples.asks_for_errors()
        return SampleRequest(samples=self.samples, keeps_distribution=True, may_be_empty=True, is_optional=is_optional)

    def baseline(self) -> Self:
        return type(self)(**self.model_dump(include=_OF_THE_AC_OPF))

    def solver_used(self) -> str:
        return "ipopt+clarabel"

    def unused(self) -> dict[str, str]:
        pointless = {}
        if self.model != "full":
            pointless["slack_margin"] = "it applies only with `model: full`"
        if not self.relinearise:
            pointless |= dict.fromkeys(("linearisation_tolerance", "max_rounds"), "it applies only with `relinearise`")
        return pointless | {
            f"epsilon_{kind}": f"`model: {self.model}` has no such chance constraint"
            for kind in KINDS
            if math.isnan(self.promised(kind))
        }
