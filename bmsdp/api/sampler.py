"""`Sampler`: `solve` as a dimod sampler. Only this module imports dimod, and only on request."""

import inspect
from typing import Any

import numpy as np

from bmsdp.api.solving import solve
from bmsdp.errors import InputError

try:
    import dimod
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("bmsdp.Sampler needs dimod: pip install dimod", name=error.name) from error

_INFO = ("objective_bound", "optimal", "proof", "failure_probability", "stop_reason", "all_optima", "notes")


class Sampler(dimod.Sampler):
    """A dimod sampler that also bounds the energy, and can prove that its sample is a ground state."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The options of `bmsdp.solve`."""
        options = inspect.signature(solve).parameters.values()
        return {option.name: [] for option in options if option.kind is option.KEYWORD_ONLY}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: dimod.BinaryQuadraticModel, **options: Any) -> dimod.SampleSet:
        """The best solution that `bmsdp.solve` finds with these options, or with `optima=N` up to N optima.

        In the result's `info`, no energy is below `objective_bound`, and `optimal` says that the samples are
        proved to be ground states. Its other keys are also attributes of `solve`'s result. An option of
        another sampler's, such as `num_reads`, is ignored with a warning.
        """
        if not isinstance(bqm, dimod.BinaryQuadraticModel):
            is_constrained = isinstance(bqm, dimod.ConstrainedQuadraticModel)
            advice = (
                "convert it with dimod.cqm_to_bqm" if is_constrained else "bmsdp.solve takes other inputs"
            )
            raise InputError(f"bqm must be a BinaryQuadraticModel, not a {type(bqm).__name__}; {advice}")
        result = solve(bqm, **self.remove_unknown_kwargs(**options))
        variables = list(bqm.variables)
        solutions = result.optima or [result.assignment]
        values = np.array([[solution[name] for name in variables] for solution in solutions], np.int8)
        info = {name: getattr(result, name) for name in _INFO}
        return dimod.SampleSet.from_samples_bqm((values, variables), bqm, info=info)

    def __repr__(self) -> str:
        return "Sampler()"
