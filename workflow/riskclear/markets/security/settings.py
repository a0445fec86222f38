"""The settings of the four markets. Each adds to the one before."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from riskclear.config.base import Count, NonNegative, PerElement, Positive, RiskLevel, measured
from riskclear.config.contingencies import ContingencySettings, Rating
from riskclear.config.period import PeriodSettings
from riskclear.config.pricing import PricingRunSettings
from riskclear.config.reserves import ReserveSettings
from riskclear.config.samples import SampleRequest, SampleSettings

DEFAULT_VOLL = 9100.0


class DispatchSettings(PricingRunSettings, ReserveSettings, PeriodSettings):
    method: Literal["benders", "direct", "cre"] = Field(
        "benders",
        description="`benders` solves in rounds, and is the fast one. `direct` is one plain linear program. `cre` is "
        "critical region exploration, for small grids.",
    )
    overload_penalty: Positive | None = measured(
        None, "$/MWh", "The price of exceeding a flow limit of the intact grid. Unset, those limits are hard."
    )

    @model_validator(mode="after")
    def _suits_the_method(self) -> Self:
        for name in ("overload_penalty", "pricing_penalty"):
            if self.method == "cre" and getattr(self, name):
                raise ValueError(f"`cre` does not model `{name}`; use `benders` or `direct`")
        return self

    def unused(self) -> dict[str, str]:
        if self.flow_penalties():
            return super().unused()
        return super().unused() | {"pricing_penalty": "every flow limit is hard here, unless `overload_penalty` is set"}

    @model_validator(mode="after")
    def _method_buys_reserves(self) -> Self:
        if self.reserves and self.method == "cre":
            raise ValueError("`method: cre` does not buy `reserves`; use `benders` or `direct`")
        return self


class PreventiveSettings(DispatchSettings):
    contingencies: ContingencySettings = Field(ContingencySettings(), description="The outages to guard against.")
    violation_penalty: Positive | None = measured(
        1e5, "$/MWh", "The price of exceeding a post-outage limit; `null` makes the limits hard."
    )
    detailed_outages: Count | None = Field(
        None,
        description="The most outages whose prices and recourse are stored bus by bus. Unset, it is 500,000 divided "
        "by the number of buses; in a period, at most 10.",
    )

    def outage_set(self) -> ContingencySettings:
        return self.contingencies

    @model_validator(mode="after")
    def _can_rebalance(self) -> Self:
        if self.market == "psced" and (self.contingencies.generators or self.contingencies.islanding == "include"):
            raise ValueError("psced has no recourse to rebalance after losing a unit or an island; use csced or rsced")
        return self


class CorrectiveSettings(PreventiveSettings):
    drastic_rating: Rating = Field(
        1.7,
        description="A branch's limit just after an outage, before units move: a factor on its rating, or `file` for "
        "the case's own (RATE_C).",
    )
    emergency_rating: Rating = Field(
        1.2,
        description="A branch's limit once units have moved: a factor on its rating, or `file` for the case's own "
        "(RATE_B).",
    )
    ramp_limit: PerElement | None = measured(
        None, "MW", "How far each generator can move after an outage; unset, freely."
    )


class RiskSensitiveSettings(CorrectiveSettings):
    buys_reserve_products: ClassVar[bool] = False

    recourse: Literal["reserves", "ramping"] = Field(
        "reserves",
        description="How far units move after an outage: within `reserves` that were bought beforehand, or by "
        "`ramping` up to `ramp_limit`, paid at their offers.",
    )
    alpha: RiskLevel = Field(0.0, description="Risk aversion: CVaR is the mean of the worst 1 - alpha of outcomes.")
    voll: PerElement = measured(DEFAULT_VOLL, "$/MWh", "Value of lost load, for all buses or for each.")
    reserve_cost_factor: NonNegative = Field(
        1.2, description="A unit's offer for reserve, as a multiple of the size of its offer for energy."
    )
    reserve_limit: PerElement | None = measured(None, "MW", "The most reserve that each generator offers, each way.")
    frontier: bool = Field(False, description="Also find every alpha at which the schedule changes.")
    samples: SampleSettings | None = Field(
        None, description="Forecast errors to guard against beside the outages; `{}` takes the case's. Unset, none."
    )
    errors_per_outage: Count = Field(
        0,
        description="How many samples of errors each outage is combined with. With 0, the forecast holds in an outage.",
    )

    @classmethod
    def in_comparison(cls, inherited: dict[str, Any], comparison: Mapping[str, Any]) -> dict[str, Any]:
        if "samples" not in inherited:
            return inherited
        # The rows that are held out of a file, and the seed that deals them, are the replay's alone.
        of_the_replay = ("held_out_file", "seed") if "file" in inherited["samples"] else ()
        training = {key: value for key, value in inherited["samples"].items() if key not in of_the_replay}
        return inherited | {"samples": training}

    def sample_request(self) -> SampleRequest | None:
        return SampleRequest(samples=self.samples, with_load=True) if self.samples else None

    def hours_in_a_part(self) -> int:
        return 24 if self.samples else super().hours_in_a_part()  # the audit is handed every sample's recourse

    @model_validator(mode="after")
    def _can_use_samples(self) -> Self:
        if self.samples is None:
            if self.errors_per_outage:
                raise ValueError("`errors_per_outage` needs `samples`")
            return self
        if self.method == "cre":
            raise ValueError("`cre` knows outages alone, so it does not go with `samples`. Use `benders` or `direct`")
        given = self.samples.model_dump(exclude_defaults=True)
        for name in sorted(given.keys() & {"held_out_file", "validation_count"}):
            raise ValueError(f"only a comparison tests rsced on other errors, so `samples.{name}` does not apply")
        if self.samples.file and self.samples.seed and not self.samples.load_sigma:
            raise ValueError("nothing is drawn from `samples.file`, so `seed` does not apply")
        return self

    def frontier_setting(self) -> str | None:
        return "alpha" if self.frontier else None

    def unused(self) -> dict[str, str]:
        if self.recourse == "reserves":
            own = {"ramp_limit": "it applies only with `recourse: ramping`; reserves have `reserve_limit`"}
        else:
            own = dict.fromkeys(("reserve_limit", "reserve_cost_factor"), "it applies only with `recourse: reserves`")
        if self.errors_per_outage:
            own["drastic_rating"] = "with `errors_per_outage`, no outage has a limit before recourse"
        return super().unused() | own
