"""What a user can say about how an input is to be read."""

from dataclasses import dataclass

PROBLEMS = ("maxcut", "qubo", "ising")


@dataclass(frozen=True)
class Reading:
    """None leaves the choice to the reader.

    `weight` names the column or attribute of the weights. `header` says whether the first row of a table is
    one. `maximise` replaces the sense that the format of a QUBO or an Ising model implies. `problem` says
    what a matrix, a dict or a list of terms stands for.
    """

    format: str | None = None
    weight: str | None = None
    header: bool | None = None
    maximise: bool | None = None
    problem: str | None = None

    @property
    def wants_model(self) -> bool:
        return self.problem in ("qubo", "ising")
