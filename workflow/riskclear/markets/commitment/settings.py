"""The settings of `scuc`."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from riskclear.config.base import Count, NonNegative, Number, Positive, measured
from riskclear.config.commitment import FleetSettings, StressSettings
from riskclear.config.contingencies import ContingencySettings, Rating
from riskclear.config.pricing import PricingRunSettings
from riskclear.config.reserves import ReserveSettings
from riskclear.config.samples import SampleRequest, SampleSettings

_SHARE_FOR_CONVEX_HULL = 0.25


class DayAheadSettings(FleetSettings, ReserveSettings):
    commits_units: ClassVar[bool] = True

    method: Literal["lazy", "direct"] = Field(
        "lazy",
        description="`lazy` adds a flow limit only once it is violated, and is the fast one. `direct` is one plain "
        "model with all of them.",
    )
    mip_gap: Annotated[Number, Field(ge=0, lt=1)] = Field(
        1e-3, description="A search stops once its cost is proven to be within this share of the best possible."
    )
    search_nodes: Annotated[Count, Field(le=10**9)] | None = Field(
        None,
        description="The most nodes of branch and bound in the deterministic search, which is `unproven` if they do "
        "not reach `mip_gap`. Unlike a `time_limit`, this gives the same schedule on every machine.",
    )
    cost_tolerance: Positive = measured(
        1.0,
        "$/h",
        "How far a unit's offer may lie above its cost curve. It is coarser here, since each step of an "
        "offer enlarges every hour's model.",
    )
    voll: Positive | None = measured(
        1e4, "$/MWh", "The price of shedding load, and of dumping power, day-ahead; `null` forbids both."
    )
    violation_penalty: Positive = measured(1e5, "$/MWh", "The price of exceeding a flow limit, in both markets.")
    contingencies: ContingencySettings | None = Field(
        None, description="Branch outages that the day-ahead flows must survive; `true` is every single one."
    )
    emergency_rating: Rating = Field(
        1.2, description="Limit after an outage: a factor on the rating, or `file` (RATE_B)."
    )

    @field_validator("contingencies", mode="before")
    @classmethod
    def _accept_a_flag(cls, value: Any) -> Any:
        return ({} if value else None) if isinstance(value, bool) else value

    def outage_set(self) -> ContingencySettings | None:
        return self.contingencies

    def solver_used(self) -> str:
        return self.solver

    def own_dimensions(self) -> tuple[str, ...]:
        return ("time",)

    def refers_to_elements(self) -> bool:
        return True


class CommitmentSettings(PricingRunSettings, StressSettings, DayAheadSettings):
    rho: NonNegative = Field(
        0.0,
        description="The weight on what consumers would pay in real time under the worst stress. At 0, the schedule "
        "is made for the forecast alone.",
    )
    samples: SampleSettings = Field(
        SampleSettings(), description="The forecast errors from whose main patterns the stress is made."
    )
    window: Count | None = measured(
        None,
        "h",
        "How far on either side of a critical hour the commitment may leave the deterministic one. Unset, the search "
        "covers each unit's minimum up and down times, and the proof may change any hour.",
    )
    cut: Literal["capacity", "logic", "l_shaped", "no_good"] = Field(
        "capacity",
        description="The kind of constraint by which the risk-aware search learns the consumer cost: `capacity`, "
        "`logic`, `l_shaped` or `no_good`.",
    )
    max_rounds: Annotated[Count, Field(ge=1)] = Field(
        200, description="The most rounds of the risk-aware search and its proof together."
    )
    proof_rounds: Count = Field(
        30, description="The most rounds that each method of proving the `gap` may take; 0 leaves the proof out."
    )
    proof_nodes: Annotated[Count, Field(ge=1, le=10**9)] = Field(
        50_000,
        description="The most nodes of branch and bound in that proof's exact rounds. Its other method, price bands, "
        "gets a tenth as many.",
    )
    convex_hull: bool = Field(
        False,
        description="Add the scheme `CHP`: [the prices](../concepts/pricing.md#convex-hull-prices) of least lost "
        "opportunity.",
    )

    @model_validator(mode="after")
    def _can_be_cleared(self) -> Self:
        if self.contingencies and (self.contingencies.generators or self.contingencies.islanding == "include"):
            raise ValueError("scuc guards flows, not the loss of a unit or an island; `spinning_reserve` covers those")
        if self.violation_penalty <= max(self.voll or 0, self.real_time_voll):
            raise ValueError("`violation_penalty` must be above `voll` and `real_time_voll`")
        return self

    @classmethod
    def in_comparison(cls, inherited: dict[str, Any], comparison: Mapping[str, Any]) -> dict[str, Any]:
        """A dispatch market pays for no start, so no design pays for those that open the period."""
        shared = {name: comparison[name] for name in ("hours", "cost_tolerance", "voll")}
        return inherited | shared | {"initial_state": "free"}

    def sample_request(self) -> SampleRequest:
        samples = self.samples if self.samples.file else self.samples.model_copy(update={"validation_count": 0})
        return SampleRequest(samples=samples, with_load=True, may_be_empty=True)

    def baseline(self) -> Self:
        unused = {"real_time_voll": self.violation_penalty / 5}  # any that is valid
        shared = self.model_dump(include=set(DayAheadSettings.model_fields)) | {"time_limit": self.search_seconds()}
        return type(self)(**shared, **unused)

    def search_seconds(self) -> float | None:
        """The `time_limit`, less what is kept for convex-hull prices."""
        return self.time_limit and self.time_limit * (1 - _SHARE_FOR_CONVEX_HULL * self.convex_hull)

    def unused(self) -> dict[str, str]:
        own = {} if self.contingencies else {"emergency_rating": "it applies only with `contingencies`"}
        if self.solver != "highs":
            own["search_nodes"] = "it applies only to the solver `highs`"
        return super().unused() | own
