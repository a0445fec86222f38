"""Reserve products: spare capacity that a market buys beside energy."""

from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from riskclear.config.base import NonNegative, Number, Positive, Probability, Settings, measured
from riskclear.config.market import MarketSettings
from riskclear.config.period import MOST_HOURS
from riskclear.errors import suggestion

OF_THE_CASE, LARGEST_UNIT = "case", "largest_unit"
MOST_PRODUCTS, MOST_STEPS = 100, 100
_MEGAWATTS: TypeAdapter[float] = TypeAdapter(NonNegative, config=ConfigDict(allow_inf_nan=False, defer_build=True))


class ShareOfLoad(Settings):
    share_of_load: Probability = Field(description="The requirement, as a share of the demand in the product's zones.")


class BusSeries(Settings):
    series: str = Field(description="A series of the network's buses, whose sum is the requirement in MW.")


def _one_kind_of_requirement(value: Any, _: ValidatorFunctionWrapHandler) -> Any:
    """Check against the one alternative that the value's shape selects, so that a mistake gives one message."""
    if isinstance(value, ShareOfLoad | BusSeries) or value == LARGEST_UNIT:
        return value
    if isinstance(value, dict) and value.keys() in ({"share_of_load"}, {"series"}):
        return (BusSeries if "series" in value else ShareOfLoad).model_validate(value)
    if isinstance(value, dict | list) or (isinstance(value, str) and not value[:1].isdigit()):
        raise ValueError("should be a number of MW, `largest_unit`, or such as `{share_of_load: 0.03}`")
    return _MEGAWATTS.validate_python(value)


Requirement = Annotated[
    float | Literal["largest_unit"] | ShareOfLoad | BusSeries, WrapValidator(_one_kind_of_requirement)
]
OneOrMore = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda value: [value] if isinstance(value, str | int) else value),
    Field(min_length=1),
]
Price = Annotated[Number, Field(gt=0, le=1e6)]
Steps = Annotated[tuple[tuple[NonNegative, Price], ...], Field(min_length=1, max_length=MOST_STEPS)]


class Product(Settings):
    requirement: Requirement = Field(
        description="MW, `{share_of_load: x}`, or `largest_unit` for the highest output of any one unit.",
        json_schema_extra={"units": "MW"},
    )
    direction: Literal["up", "down"] = Field("up", description="Whether it is room to raise output, or to lower it.")
    minutes: Positive | None = measured(None, "min", "A unit holds no more than it can ramp in this time.")
    zones: OneOrMore | None = Field(None, description="The areas that hold it, all together. Unset, the whole grid.")
    carriers: OneOrMore | None = Field(
        None, description="The kinds of unit that may hold it. Unset, all whose capacity does not follow the weather."
    )
    storage: bool = Field(True, description="Whether storage may hold it.")
    duration_hours: Annotated[Positive, Field(ge=0.01, le=MOST_HOURS)] = measured(
        1.0, "h", "For how long storage must be able to deliver its award."
    )
    shortage_price: Price | None = measured(None, "$/MWh", "The cost of each MW that is lacking.")
    demand_curve: Steps | None = Field(
        None,
        description="In place of `shortage_price`, steps of `[MW, $/MWh]`: what more reserve is worth once that many "
        "MW are held.",
    )
    counts_towards: str | None = Field(None, description="A slower product, whose requirement its awards also meet.")

    @model_validator(mode="after")
    def _has_one_falling_curve(self) -> Self:
        if self.demand_curve is None:
            return self
        if self.shortage_price is not None:
            raise ValueError("`demand_curve` prices a shortage, so give it or `shortage_price`")
        if self.demand_curve[0][0] != 0:
            raise ValueError("the first step of `demand_curve` must start at 0 MW")
        for (start, price), (next_start, next_price) in pairwise(self.demand_curve):
            if next_start <= start or next_price > price:
                raise ValueError("from step to step of `demand_curve`, the MW must rise and the price must not")
        if self.requirement == LARGEST_UNIT and len(self.demand_curve) > 1:
            raise ValueError(
                "a `demand_curve` counts MW up to a known requirement, and `largest_unit` is only known with the "
                "schedule; give it a `shortage_price`"
            )
        return self


def _count_towards_slower_ones(products: dict[str, Product]) -> dict[str, Product]:
    for name, product in products.items():
        if (target := product.counts_towards) is None:
            continue
        if target not in products:
            hint = suggestion(target, products).rstrip(".")
            raise ValueError(f"'{name}' counts towards '{target}', which is no product. {hint}")
        slower = products[target]
        if slower.direction != product.direction:
            raise ValueError(f"'{name}' cannot count towards '{target}', which has the other `direction`")
        if slower.minutes is not None and (product.minutes is None or product.minutes > slower.minutes):
            raise ValueError(f"'{name}' cannot count towards '{target}', which is faster")
    for name in products:
        served_by(products, name)
    return products


def served_by(products: dict[str, Product], name: str) -> list[str]:
    """The products whose requirements an award of this one meets, itself first."""
    served = [name]
    while (target := products[served[-1]].counts_towards) is not None:
        if target in served:
            raise ValueError(f"'{target}' counts towards itself")
        served.append(target)
    return served


Products = Annotated[
    dict[Annotated[str, Field(min_length=1)], Product],
    Field(min_length=1, max_length=MOST_PRODUCTS),
    AfterValidator(_count_towards_slower_ones),
]


class StatedProducts(Settings):
    reserves: Products


def _own_or_of_the_case(value: Any, _: ValidatorFunctionWrapHandler) -> Any:
    if value is None or value == OF_THE_CASE:
        return value
    if not isinstance(value, dict):
        raise ValueError("should be `case`, or products by name, such as `{spin: {requirement: 100}}`")
    return _PRODUCTS.validate_python(value)


_PRODUCTS: TypeAdapter[dict[str, Product]] = TypeAdapter(
    Products, config=ConfigDict(coerce_numbers_to_str=True, defer_build=True)
)


class ReserveSettings(MarketSettings):
    buys_reserve_products: ClassVar[bool] = True

    reserves: Annotated[Literal["case"] | dict[str, Product] | None, WrapValidator(_own_or_of_the_case)] = Field(
        None,
        description="[Reserve products](../concepts/reserves.md) by name, or `case` for the case's own. "
        "Not in `rsced`.",
    )
    reserve_shortage_price: Price = measured(
        1000.0, "$/MWh", "The cost of a shortage, for the products that do not price it themselves."
    )

    def unused(self) -> dict[str, str]:
        products = self.reserves.values() if isinstance(self.reserves, dict) else ()
        if self.reserves == OF_THE_CASE or any(not (each.shortage_price or each.demand_curve) for each in products):
            return super().unused()
        reason = "it applies only to `reserves` without a `shortage_price` or `demand_curve`"
        return super().unused() | {"reserve_shortage_price": reason}

    def refers_to_elements(self) -> bool:
        return self.reserves is not None or super().refers_to_elements()
