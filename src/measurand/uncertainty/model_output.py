"""What a budget and a Monte Carlo run share: their model, inputs and several outputs."""

import operator
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Generic, Protocol, Self

import numpy as np
from typing_extensions import TypeVar

from measurand.display.statements import Digits, Style
from measurand.errors import OptionError
from measurand.modeling.calls import recorded
from measurand.modeling.frozen import FrozenDict
from measurand.modeling.result import Origin, Result, Table, make_table
from measurand.modeling.warning import quietly
from measurand.numerics import Array
from measurand.uncertainty.inputs import Inputs
from measurand.uncertainty.model_function import Formula, Target
from measurand.uncertainty.quantity.base import Estimate, N


class Description(Protocol):
    """What a result knows of the measurement model that made it."""

    @property
    def formula(self) -> Formula: ...
    @property
    def unit(self) -> str: ...


M = TypeVar("M", bound=Description, covariant=True, default=Description)
Owner = TypeVar("Owner", bound=Description)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModelOutput(Result, Generic[N, M]):
    model: M
    value: N
    u: N
    _inputs: Inputs
    _target: Target

    _coverage: float = 0.95
    _k: float | None = None
    _style: Style | None = None

    @recorded()
    def with_statement(
        self, *, digits: Digits = 2, relative: bool = False, interval: bool = False
    ) -> Self:
        """The same result, stated in this way by `statement()`, its summary and its report."""
        return replace(self, _style=Style().changed(digits, relative=relative, interval=interval))

    def _unit_remarks(self) -> list[str]:
        """Says which inputs were moved to the absolute scale, which no number in a table shows."""
        conversion, remarks = self._target.program.conversion, []
        for name, scale in conversion.inputs if conversion else ():
            if np.any(scale.zero):
                remarks.append(
                    f"{name} is taken as a temperature, on a scale where 0 °C is 273.15 K. If it "
                    "is a difference of temperatures, give it in K."
                )
        return remarks

    def _styled(self, digits: Digits | None, *, is_expanded: bool, **flags: bool | None) -> Style:
        style = (self._style or Style()).changed(digits, **flags)
        if style.form == "concise" and is_expanded:
            raise OptionError("The concise form shows u itself, and takes no coverage or k.")
        return style

    def _stated(self, coverage: float, k: float | None = None) -> Self:
        return replace(self, _coverage=coverage, _k=k)

    @property
    def _output(self) -> str | None:
        return self._target.output

    @cached_property
    def _output_names(self) -> list[str]:
        return self._target.output_names([q.value for q in self._inputs.quantities])

    @property
    def name(self) -> str:
        """The output that this result is for."""
        return self._output or self._output_names[-1]

    @property
    def unit(self) -> str:
        """The model's unit, which belongs to its last output. Converted, each output has one."""
        if conversion := self._target.program.conversion:
            return conversion.of_output(self.name).label
        is_last = self._output is None or self._output == self._output_names[-1]
        return self.model.unit if is_last else ""

    @abstractmethod
    def _again(self, target: Target) -> Self:
        """The same computation for another output."""

    @abstractmethod
    def _covariance_matrix(self) -> Array: ...

    def _result_for(self, name: str) -> Self:
        if name == self.name:
            return self
        with quietly():
            result = self._again(replace(self._target, output=name))
        origin = Origin("output", (self, name), {})
        return replace(
            result, _origin=origin, _coverage=self._coverage, _k=self._k, _style=self._style
        )

    @cached_property
    def outputs(self) -> Mapping[str, Self]:
        """A result like this one for every output, intermediate ones included."""
        return FrozenDict({name: self._result_for(name) for name in self._output_names})

    def _square(self, matrix: Array) -> Table:
        names = self._output_names
        return make_table(dict(zip(names, matrix, strict=True))).set_axis(names)

    @property
    def covariance(self) -> Table:
        """The covariance matrix of the outputs (JCGM 102:2011)."""
        return self._square(self._covariance_matrix())

    @property
    def correlation(self) -> Table:
        """The correlation matrix of the outputs. An exact output is correlated with nothing."""
        matrix = self._covariance_matrix()
        scale = np.sqrt(matrix.diagonal())
        scale = np.where(scale > 0, scale, 1)
        matrix = (matrix / scale / scale[:, None]).clip(-1, 1)
        np.fill_diagonal(matrix, 1)
        return self._square(matrix)


def is_temperature_difference(quantity: object) -> bool:
    """Whether it is the result of a model that found it to be one, though its unit is °C."""
    if not isinstance(quantity, ModelOutput):
        return False
    conversion = quantity._target.program.conversion  # noqa: SLF001
    return conversion is not None and conversion.of_output(quantity.name).is_difference


def is_extrapolated(result: object) -> bool | Array:
    """Whether a quantity, a budget or a Monte Carlo run rests on a reading outside its curve's
    calibrated range. For a batch it may be an array.
    """
    if isinstance(result, ModelOutput):
        marks = map(is_extrapolated, result._inputs.quantities)  # noqa: SLF001
        return reduce(operator.or_, marks, False)
    return isinstance(result, Estimate) and result.extrapolated


def output_named(result: ModelOutput, name: str) -> ModelOutput:
    """One of `result.outputs`, without computing the others."""
    return result._result_for(name)  # noqa: SLF001
