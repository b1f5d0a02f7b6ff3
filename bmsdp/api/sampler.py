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
_OPTIONS = inspect.getfullargspec(solve).kwonlyargs


class Sampler(dimod.Sampler):
    """A dimod sampler that also bounds the energy, and can prove that its sample is a ground state."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The options of `bmsdp.solve`."""
        return {name: [] for name in _OPTIONS}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: dimod.BinaryQuadraticModel, **options: Any) -> dimod.SampleSet:
        """The best solution that `bmsdp.solve` finds with these options, or with `optima=N` up to N optima.

        In the result's `info`, no energy is below `objective_bound`, and `optimal` says that the samples are
        proved to be ground states. Its other keys are also attributes of `solve`'s result. An option of
        another sampler's, such as `num_reads`, is ignored with a warning, and None means the default.
        """
        if not isinstance(bqm, dimod.BinaryQuadraticModel):
            advice = "sample_cqm takes a constrained one, and bmsdp.solve other inputs"
            raise InputError(f"bqm must be a BinaryQuadraticModel, not a {type(bqm).__name__}; {advice}")
        samples, info = self._solved(bqm, options)
        return dimod.SampleSet.from_samples_bqm(samples, bqm, info=info)

    def sample_cqm(self, cqm: dimod.ConstrainedQuadraticModel, **options: Any) -> dimod.SampleSet:
        """The same for a model with linear constraints on binary or spin variables.

        Every sample is feasible. If there is none, `stop_reason` is "infeasible" where that is proved.
        """
        if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
            raise InputError(f"cqm must be a ConstrainedQuadraticModel, not a {type(cqm).__name__}")
        samples, info = self._solved(cqm, options)
        found = dimod.SampleSet.from_samples_cqm(samples, cqm)
        found.info.update(info)
        return found

    def _solved(
        self, model: Any, options: dict[str, Any]
    ) -> tuple[tuple[np.ndarray, list[Any]], dict[str, Any]]:
        known = self.remove_unknown_kwargs(**options)
        result = solve(model, **{name: value for name, value in known.items() if value is not None})
        variables = list(model.variables)
        solutions = result.optima or ([] if result.assignment is None else [result.assignment])
        values = np.array([[solution[name] for name in variables] for solution in solutions], np.int8)
        values = values.reshape(len(solutions), len(variables))
        return (values, variables), {name: getattr(result, name) for name in _INFO}

    def __repr__(self) -> str:
        return "Sampler()"
