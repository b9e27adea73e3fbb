"""scikit-learn's estimator conventions, without importing scikit-learn.

The live processes only apply fitted estimators, and that import would cost each of them over a
second of start-up and tens of megabytes. Some errors keep scikit-learn's wording, by which its
checks and its users recognise them.
"""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, Self, TypeVar, dataclass_transform, get_args, get_origin

import msgspec
import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from preictal.errors import InputError, unknown_name

Settings = Mapping[str, Mapping[str, Any]]
"""By the name of a step, as in the configuration's `features` and `classifiers`."""
T = TypeVar("T")


@dataclass_transform(eq_default=False)
def with_settings(cls: type[T]) -> type[T]:
    """Make the annotated names the constructor's arguments. Their types are their valid values."""
    return dataclass(eq=False, repr=False)(cls)


def checked(name: str, value: object, valid: Any) -> Any:
    """The value of a setting as the type `valid`, or an InputError that says what is allowed."""
    try:
        return msgspec.convert(value.item() if isinstance(value, np.generic) else value, valid)
    except msgspec.ValidationError as error:
        options = (valid, *get_args(valid))
        words = [word for o in options if get_origin(o) is Literal for word in get_args(o)]
        if isinstance(value, str) and words:
            raise unknown_name(name, value, words) from None
        raise InputError(f"{name} cannot be {value!r}. {str(error).replace('`', '')}.") from None


class _NotNumbers(InputError, TypeError):
    pass


def real_array(X: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    try:
        if hasattr(X, "toarray"):
            raise TypeError("it is sparse, so pass X.toarray()")
        values = np.asarray(X)
        if values.dtype.kind == "c":
            raise TypeError("Complex data not supported")
        return np.asarray(values, dtype, order="C")
    except (TypeError, ValueError) as error:
        raise _NotNumbers(f"X must hold real numbers: {error}.") from None


def wrong_shape(wanted: str, shape: tuple[int, ...]) -> InputError:
    problem = "Reshape your data."
    if len(shape) == 2 and not shape[1]:
        problem = f"It has 0 feature(s) (shape={shape}) while a minimum of 1 is required."
    return InputError(f"X must be {wanted}, got shape {shape}. {problem}")


@cache
def _not_fitted() -> type[InputError]:
    from sklearn.exceptions import NotFittedError

    return type("NotFittedError", (InputError, NotFittedError), {})


class Estimator:
    """The constructor stores its arguments, `fit` learns, and learned names end in `_`."""

    n_features_in_: int

    @classmethod
    def from_settings(cls, section: str, settings: Mapping[str, Any], **defaults: Any) -> Self:
        """From the configuration's table `section`, and those `defaults` that the class takes."""
        if not isinstance(settings, Mapping):
            raise InputError(f"{section} must be a table of settings, got {settings!r}.")
        # A stream brings its own rate, so `rate_hz` is not a setting.
        valid = [name for name in inspect.signature(cls).parameters if name != "rate_hz"]
        for key in settings:
            if key not in valid:
                raise unknown_name(f"{section} setting", str(key), valid)
        given = {key: value for key, value in {**defaults, **settings}.items() if key in valid}
        return cls(**cls(**given).checked_settings(section))

    def checked_settings(self, name: str | None = None) -> dict[str, Any]:
        """The settings as JSON values, or an InputError for the first bad one."""
        section = name or type(self).__name__
        return {
            key: checked(f"{section}.{key}", getattr(self, key), parameter.annotation)
            for key, parameter in inspect.signature(type(self)).parameters.items()
        }

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: Any) -> Self:
        valid = self.get_params()
        for name, value in params.items():
            if name not in valid:
                raise unknown_name(f"{type(self).__name__} setting", name, valid)
            setattr(self, name, value)
        return self

    def _require_fitted(self) -> None:
        if not hasattr(self, "n_features_in_"):
            raise _not_fitted()(f"this {type(self).__name__} is not fitted. Call fit first.")

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.get_params().items())
        return f"{type(self).__name__}({arguments})"

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags, Tags, TargetTags, TransformerTags

        classifier = not isinstance(self, BaseTransformer)
        return Tags(
            estimator_type="classifier" if classifier else None,
            target_tags=TargetTags(required=classifier),
            classifier_tags=ClassifierTags() if classifier else None,
            transformer_tags=None if classifier else TransformerTags(),
        )


class BaseTransformer(Estimator):
    """An estimator with `fit` and `transform`. Any other is a classifier."""

    def fit_transform(self: Any, X: Any, y: Any = None) -> Any:
        return self.fit(X, y).transform(X)

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> NDArray[Any]:
        """A name for each column of `transform`, from the names of the input's second axis."""
        self._require_fitted()
        known = getattr(self, "feature_names_in_", None)
        if input_features is None:
            input_features = self._default_inputs() if known is None else known
        elif known is not None and list(input_features) != list(known):
            raise InputError("input_features is not equal to feature_names_in_.")
        elif len(input_features) != self.n_features_in_:
            raise InputError(
                f"input_features should have length equal to the {self.n_features_in_} inputs "
                f"seen in fit, got {len(input_features)}."
            )
        return np.array(self._names_out(list(input_features)), object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """With `transform="pandas"`, a table comes as a `DataFrame` with named columns."""
        if transform not in (None, "default", "pandas"):
            raise unknown_name("kind of output", str(transform), ("default", "pandas"))
        if transform:
            self._sklearn_output_config = {"transform": transform}  # the name that clone copies
        return self

    def _output(self, table: NDArray[Any], X: object) -> Any:
        if getattr(self, "_sklearn_output_config", {}).get("transform") != "pandas":
            return table
        from pandas import DataFrame

        index = X.index if isinstance(X, DataFrame) else None
        return DataFrame(table, index, self.get_feature_names_out())

    def _default_inputs(self) -> list[str]:
        return [f"x{index}" for index in range(self.n_features_in_)]

    def _names_out(self, inputs: list[str]) -> Sequence[str]:
        return inputs
