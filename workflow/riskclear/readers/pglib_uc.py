"""Unit-commitment instances in PGLib-UC's JSON format."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from riskclear.config.messages import SettingError, validate
from riskclear.errors import InputError


class _Entry(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, extra="forbid")


class CostPoint(_Entry):
    mw: float
    cost: float


class StartupTier(_Entry):
    lag: int
    cost: float


class ThermalUnit(_Entry):
    name: str | None = None
    must_run: bool
    power_output_minimum: float
    power_output_maximum: float
    ramp_up_limit: float
    ramp_down_limit: float
    ramp_startup_limit: float
    ramp_shutdown_limit: float
    time_up_minimum: int
    time_down_minimum: int
    power_output_t0: float
    unit_on_t0: bool
    time_down_t0: int
    time_up_t0: int
    startup: Annotated[list[StartupTier], Field(min_length=1)]
    piecewise_production: Annotated[list[CostPoint], Field(min_length=1)]

    @model_validator(mode="after")
    def _rises(self) -> Self:
        outputs = [point.mw for point in self.piecewise_production]
        if outputs != sorted(outputs):
            raise ValueError("the points of `piecewise_production` must be in rising order of MW")
        if len({(point.mw, point.cost) for point in self.piecewise_production}) > len(set(outputs)):
            raise ValueError("`piecewise_production` gives two costs for one output")
        return self


class RenewableUnit(_Entry):
    name: str | None = None
    power_output_minimum: list[float]
    power_output_maximum: list[float]


class Instance(_Entry):
    time_periods: Annotated[int, Field(ge=1)]
    demand: list[float]
    reserves: list[float]
    thermal_generators: dict[str, ThermalUnit]
    renewable_generators: dict[str, RenewableUnit] = Field({})

    @model_validator(mode="after")
    def _has_every_period(self) -> Self:
        series = {"demand": self.demand, "reserves": self.reserves}
        for name, unit in self.renewable_generators.items():
            series |= {
                f"the minimum of {name}": unit.power_output_minimum,
                f"the maximum of {name}": unit.power_output_maximum,
            }
        for name, values in series.items():
            if len(values) != self.time_periods:
                raise ValueError(f"{name} has {len(values)} values for {self.time_periods} periods")
        if shared := self.thermal_generators.keys() & self.renewable_generators.keys():
            raise ValueError(f"'{min(shared)}' is both a thermal and a renewable generator")
        return self


def parse_instance(content: dict[str, Any], source: str) -> Instance:
    try:
        return validate(Instance, content)
    except SettingError as error:
        raise InputError(f"{source}: {error}") from None
