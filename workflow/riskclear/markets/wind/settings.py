"""The settings of `cvar_ed`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from riskclear.config.base import Count, NonNegative, Positive, RiskLevel
from riskclear.config.period import PeriodSettings
from riskclear.config.samples import SampleRequest, SampleSettings

MOST_STEPS = 10**12
DEFAULT_STEPS = 10_000_000


class WindSettings(PeriodSettings):
    method: Literal["cutting_plane", "direct", "primal_dual"] = Field(
        "cutting_plane",
        description="A small LP that is refined as needed, one LP with every sample, or many small random steps.",
    )
    alpha: RiskLevel = Field(0.0, description="CVaR level of the cost; 0 minimises its mean.")
    beta: RiskLevel = Field(
        0.9, description="CVaR level of each flow limit: it holds on average over the worst 1 - beta of samples."
    )
    gamma: RiskLevel = Field(0.9, description="CVaR level of each generator's limits, in the same sense.")
    error_scale: NonNegative = Field(1.0, description="Factor on every error.")
    samples: SampleSettings = Field(SampleSettings(), description="Where the errors come from.")
    iterations: Annotated[Count, Field(ge=1, le=MOST_STEPS)] | None = Field(
        None, description=f"`primal_dual`'s budget of steps. Without this or `accuracy`, it is {DEFAULT_STEPS:,}."
    )
    step_size: Positive | None = Field(
        None,
        description="The length of each step of `primal_dual`, in its scaled units, is this divided by the square "
        "root of `iterations`.",
    )
    accuracy: Positive | None = Field(
        None,
        description="The error that `primal_dual` is proven to reach on average, in its scaled units. "
        "It sets the step and the number of steps.",
    )

    def hours_in_a_part(self) -> int:
        return 24  # each interval's multipliers weigh every sample

    def sample_request(self) -> SampleRequest:
        return SampleRequest(samples=self.samples)

    def unused(self) -> dict[str, str]:
        reason = "it applies only with `method: primal_dual`"
        own = () if self.method == "primal_dual" else ("iterations", "step_size", "accuracy")
        return super().unused() | dict.fromkeys(own, reason)

    def refers_to_elements(self) -> bool:
        return True

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.accuracy is not None and (self.iterations is not None or self.step_size is not None):
            raise ValueError("`accuracy` sets `iterations` and `step_size`, so give it or them")
        if self.samples.file and self.samples.validation_count != SampleSettings().validation_count:
            raise ValueError("nothing is drawn from `samples.file`, so `validation_count` does not apply")
        if self.samples.file and self.samples.seed and self.method != "primal_dual":
            raise ValueError("nothing is drawn from `samples.file`, so `seed` does not apply")
        return self
