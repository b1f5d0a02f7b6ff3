"""What a user can say about how an input is to be read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

PROBLEMS = ("maxcut", "qubo", "ising")


@dataclass(frozen=True)
class Reading:
    """None leaves the choice to the input.

    `weight` names the column or attribute of the weights, and `ignore` the keys, attributes and columns to
    leave out. `header` says whether the first row of a table is one. `maximise` is a model's sense. `problem`
    says what a matrix, a dict or a list of terms stands for.
    """

    format: str | None = None
    weight: str | None = None
    header: bool | None = None
    maximise: bool | None = None
    problem: str | None = None
    ignore: tuple[str, ...] = ()

    @property
    def wants_model(self) -> bool:
        return self.problem in ("qubo", "ising")

    def kept(self, mapping: Mapping[Any, Any]) -> Mapping[Any, Any]:
        """`mapping` without the keys to ignore."""
        return {key: mapping[key] for key in mapping if key not in self.ignore} if self.ignore else mapping
