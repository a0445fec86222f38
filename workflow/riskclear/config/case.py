"""Where a grid comes from, and what is changed in it."""

from typing import Self

from pydantic import Field, model_validator

from riskclear.config.base import NonNegative, Positive, Settings, UserFile


class CaseSettings(Settings):
    file: UserFile = Field(None, description="A MATPOWER `.m` file.")
    pglib: str | None = Field(None, description="A PGLib-OPF case, such as `case118_ieee__api`.")
    builtin: str | None = Field(None, description="A case that comes with riskclear.")
    load_scale: NonNegative = Field(1.0, description="Factor on every load, active and reactive.")
    rating_scale: Positive = Field(1.0, description="Factor on every branch rating.")
    zero_reactance: Positive | None = Field(
        None,
        description="Reactance in per unit for branches that have none. Unset, they are an error in your own files "
        "and get 1e-5 in PGLib's.",
    )

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if [self.file, self.pglib, self.builtin].count(None) != 2:
            raise ValueError("give one of `file`, `pglib` and `builtin`")
        return self
