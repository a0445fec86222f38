"""The settings of `lookahead`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from riskclear.config.base import Count, NonNegative, Number, Positive, measured
from riskclear.config.day import DaySettings
from riskclear.config.pricing import PricingRunSettings
from riskclear.config.reserves import ReserveSettings
from riskclear.config.samples import SampleRequest, SampleSettings

MOST_SCENARIOS, DEFAULT_SCENARIOS, MOST_DISCARDED = 1_000_000, 1000, 10_000
Risk = Annotated[Number, Field(gt=0, lt=1)]
_DISCARDING = ("discard", "max_epsilon", "max_beta", "enough_saving")


class LookaheadSettings(PricingRunSettings, DaySettings, ReserveSettings):
    policy: Literal["scenario", "robust", "deterministic"] = Field(
        "scenario",
        description="What the plan for later intervals must survive: each sampled `scenario`, every error within a "
        "`robust` range, or only the `deterministic` forecast.",
    )
    method: Literal["worst_case", "direct"] = Field(
        "worst_case",
        description="`worst_case` keeps only each limit's worst scenario, and is the fast one. `direct` writes out "
        "every scenario.",
    )
    samples: SampleSettings = Field(
        SampleSettings(), description="Where the errors come from. Its `horizon` and `step` default to `step` here."
    )
    scenarios: Annotated[Count, Field(ge=1, le=MOST_SCENARIOS)] | None = Field(
        None, description=f"Scenarios drawn for each window. Without this or `epsilon`, {DEFAULT_SCENARIOS:,}."
    )
    certificate: Literal["wait_and_judge", "a_priori", "staged"] = Field(
        "wait_and_judge",
        description="How the risk is bounded: `wait_and_judge` counts the scenarios that shaped the plan, `a_priori` "
        "the most that could, and `staged` adds scenarios until the bound is `epsilon`.",
    )
    epsilon: Risk | None = Field(
        None, description="For `a_priori` and `staged`: the accepted probability that errors break a plan."
    )
    beta: Risk = Field(1e-6, description="The probability that a window's certificate is wrong.")
    sample_size: Literal["exact", "explicit"] = Field(
        "exact",
        description="How many scenarios `a_priori` draws for `epsilon`: the fewest that reach it, "
        "or the larger number that a simpler formula gives.",
    )
    discard: Annotated[Count, Field(le=MOST_DISCARDED)] = Field(
        0, description="How many costly scenarios `a_priori` drops, in return for a higher risk."
    )
    max_epsilon: Risk | None = Field(
        None, description="In place of `discard`: discard scenarios while the risk bound stays within this."
    )
    max_beta: Risk = Field(
        1e-3, description="With `max_epsilon`: the most that discarding may raise the chance of a wrong certificate to."
    )
    enough_saving: NonNegative | None = measured(
        None, "$/h", "With `max_epsilon`: stop discarding once the window costs this much less."
    )
    box_sigmas: Positive = Field(3.0, description="How many standard deviations of error `robust` covers, either way.")
    line_limits: bool = Field(True, description="Whether branch and interface limits apply.")
    slack: Literal["reference", "distributed"] = Field(
        "reference", description="What absorbs a later interval's imbalance: the reference bus, or all units by range."
    )
    voll: Positive = measured(9100.0, "$/MWh", "The price of shedding load, and of dumping power.")
    violation_penalty: Positive = measured(1e5, "$/MWh", "The price of exceeding a limit that shedding cannot meet.")
    price_band: Positive = measured(0.1, "MW", "How far each unit may move for the `ex-post` prices.")

    @model_validator(mode="before")
    @classmethod
    def _sample_at_the_step(cls, values: Any) -> Any:
        samples = values.get("samples", {}) if isinstance(values, dict) else None
        if not isinstance(samples, dict) or samples.get("file"):
            return values
        return values | {"samples": dict.fromkeys(("horizon", "step"), values.get("step", "15min")) | samples}

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.samples.count != SampleSettings().count:
            raise ValueError("each window draws its own scenarios, so set `scenarios` and not `samples.count`")
        if self.certificate == "staged" and self.epsilon is None:
            raise ValueError("`certificate: staged` needs `epsilon`")
        if self.certificate == "a_priori" and self.epsilon is not None and self.scenarios is not None:
            raise ValueError("`epsilon` sets the number of scenarios, so give it or `scenarios`")
        if self.discard and self.max_epsilon is not None:
            raise ValueError("`max_epsilon` sets how many scenarios are discarded, so give it or `discard`")
        if self.samples.file and self.horizon > 2:
            raise ValueError("`samples.file` holds errors one step ahead, so `horizon` is at most 2")
        if self.epsilon is not None and (1 - self.epsilon) ** MOST_SCENARIOS > self.beta:
            raise ValueError(f"this `epsilon` needs more than the limit of {MOST_SCENARIOS:,} scenarios")
        if self.violation_penalty <= self.voll:
            raise ValueError("`violation_penalty` must be above `voll`")
        return self

    @classmethod
    def in_comparison(cls, inherited: dict[str, Any], comparison: Mapping[str, Any]) -> dict[str, Any]:
        """One window on the hour's own forecast, whose next interval is the time to respond in."""
        samples = {key: value for key, value in inherited["samples"].items() if key != "count"}
        if not comparison["samples"]["file"]:
            # By itself it would train on the errors of one step ahead.
            samples |= {key: comparison["samples"][key] for key in ("horizon", "step")}
        return inherited | {"intervals": 1, "frozen": True, "step": comparison["response"], "samples": samples}

    def sample_request(self) -> SampleRequest:
        # The stage stores the distribution, from which each window takes its own draws.
        samples = self.samples if self.samples.file else self.samples.model_copy(update={"validation_count": 0})
        return SampleRequest(
            samples=samples,
            with_load=True,
            leads=max(self.horizon - 1, 1),
            keeps_distribution=True,
            is_optional=self.policy == "deterministic" and not self.samples.asks_for_errors(),
        )

    def unused(self) -> dict[str, str]:
        def only(condition: bool, reason: str, *names: str) -> dict[str, str]:
            return {} if condition else dict.fromkeys(names, f"it applies only with {reason}")

        return (
            super().unused()
            | only(self.max_epsilon is not None, "`max_epsilon`", "max_beta", "enough_saving")
            | only(self.epsilon is not None, "`epsilon`", "sample_size")
            | only(self.certificate == "a_priori", "`certificate: a_priori`", "sample_size", *_DISCARDING)
            | only(self.certificate != "wait_and_judge", "`certificate: a_priori` or `staged`", "epsilon")
            | only(self.certificate != "staged", "a `certificate` other than `staged`", "scenarios")
            | only(
                self.policy == "scenario",
                "`policy: scenario`",
                "scenarios",
                "certificate",
                "epsilon",
                "beta",
                *_DISCARDING,
            )
            | only(self.line_limits, "`line_limits`", "pricing_penalty")
            | only(self.policy == "robust", "`policy: robust`", "box_sigmas")
        )

    def own_dimensions(self) -> tuple[str, ...]:
        return ("time",)

    def refers_to_elements(self) -> bool:
        return True
