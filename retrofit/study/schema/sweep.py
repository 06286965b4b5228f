"""The [sweep] table. The keys and values that it varies are checked only when it is run."""

from typing import Any

from pydantic import StrictBool, field_validator

from retrofit.study.schema import fields as f
from retrofit.study.schema.base import Table


class ParetoSpec(Table):
    min: f.Names = ()
    max: f.Names = ()


class SweepSpec(Table):
    scenario: str | None = None
    vary: dict[str, Any] = {}
    cases: list[dict[str, Any]] = []
    sample: dict[str, Any] = {}
    samples: f.Samples | None = None
    seed: f.Seed = 0
    pareto: ParetoSpec | None = None
    timeout: f.Timeout | None = None
    share_duty: StrictBool = True

    @field_validator("cases", mode="before")
    @classmethod
    def _records(cls, value: Any) -> Any:
        """From a DataFrame, in which an empty cell leaves its key alone."""
        if not hasattr(value, "dropna"):
            return value
        return [
            {x: y for x, y in row.items() if y is not None and y == y}
            for row in value.to_dict("records")
        ]
