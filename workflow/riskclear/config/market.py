"""The settings that every market has."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from riskclear.config.base import Positive, Settings, measured
from riskclear.config.contingencies import ContingencySettings
from riskclear.config.samples import SampleRequest
from riskclear.config.times import Time

DEFAULT_SOLVER = "highs"


class OfferSettings(Settings):
    """What clearing and settlement must agree on."""

    cost_model: Literal["piecewise", "linear"] = Field(
        "piecewise", description="`piecewise` follows the case's cost curves; `linear` keeps the linear term alone."
    )
    cost_tolerance: Positive = measured(
        0.01, "$/h", "How far a unit's piecewise offer may lie above its polynomial cost curve."
    )


class MarketSettings(OfferSettings):
    commits_units: ClassVar[bool] = False
    buys_reserve_products: ClassVar[bool] = False

    market: str = Field(description="The market design.")
    time: Time | None = Field(
        None,
        description="For a case with snapshots: a time in UTC such as `2020-07-15 17:00`, or a snapshot's label. "
        "Unset, it is the snapshot of highest demand.",
    )
    solver: str = Field(
        DEFAULT_SOLVER,
        description="For `method: direct` and `scuc`'s search: any that linopy finds installed. Other methods, and "
        "`ccopf`, keep to their own, with a note.",
    )
    time_limit: Positive | None = measured(
        None,
        "s",
        "By the clock, for building, solving and pricing one point, or each window of a period; not for reading, "
        "sampling, settling or the audit. It [ends with the best schedule found](../concepts/time-limits.md), if any.",
    )
    reference_bus: str | None = Field(
        None, description="The bus whose price is the energy component. Unset, it is the case's reference bus."
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_reserve_products(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and values.get("reserves") is not None and not cls.buys_reserve_products:
            raise ValueError(
                f"`reserves`: {values.get('market')} does not buy reserve products, as it weighs risk by its own rule. "
                "They are in ed, psced, csced, lookahead and scuc"
            )
        return values

    @classmethod
    def in_comparison(cls, inherited: dict[str, Any], comparison: Mapping[str, Any]) -> dict[str, Any]:
        """The defaults of a design in a `comparison`, from the settings that it has `inherited` by their names."""
        return inherited

    def outage_set(self) -> ContingencySettings | None:
        """The outages that the market needs prepared."""
        return None

    def sample_request(self) -> SampleRequest | None:
        """The forecast errors that the market needs sampled."""
        return None

    def period_hours(self) -> int:
        """For a dispatch market that clears a period; 0 for any other."""
        return 0

    def parts(self) -> list[range]:
        """The hours of each part of such a period."""
        return []

    def hands_on_state(self) -> bool:
        """Whether a part starts from what the one before leaves."""
        return False

    def baseline(self) -> Self | None:
        """The settings of a first solve that many points share, with the others at their defaults."""
        return None

    def frontier_setting(self) -> str | None:
        """The setting whose exact frontier was asked for."""
        return None

    def solver_used(self) -> str:
        """The solver that the method runs, whichever `solver` names. Several are joined by `+`."""
        return self.solver if getattr(self, "method", None) == "direct" else DEFAULT_SOLVER

    def unused(self) -> dict[str, str]:
        """The settings that the others make pointless, each with the reason."""
        return {}

    def own_dimensions(self) -> tuple[str, ...]:
        """Settings that cannot be swept, because each point has a dimension of that name."""
        return ()

    def refers_to_elements(self) -> bool:
        """Whether these settings can only be checked against a grid."""
        outages = self.outage_set()
        if outages and (outages.file or outages.probability or outages.outage_rates):
            return True
        if self.reference_bus or self.time or self.period_hours():
            return True
        return any(isinstance(value, list | dict) for _, value in self)
