"""A voter's whole classifier: standardising, selection steps, then one classifier."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Self, cast

import msgspec
import numpy as np
from msgspec import Meta, Struct
from numpy.typing import ArrayLike, NDArray

from preictal import plugins
from preictal.arrays import Floats
from preictal.detectors.classifiers.base import Classifier, Probabilistic, Step, Transformer
from preictal.detectors.classifiers.linear import LinearClassifier
from preictal.detectors.classifiers.registry import CLASSIFIERS, DEFAULT_CLASSIFIER, SELECTORS
from preictal.detectors.classifiers.rows import MAX_CLASSES, as_rows, n_outputs
from preictal.detectors.classifiers.transformers import Standardiser
from preictal.errors import InputError, unknown_name
from preictal.estimator import Settings, with_settings

STATE_VERSION = 1
_STANDARDISE = "standardise"


class _Description(Struct, forbid_unknown_fields=True):
    version: Annotated[int, Meta(ge=1)]
    steps: Annotated[list[str], Meta(min_length=1)]
    settings: dict[str, dict[str, Any]]
    classes: Annotated[list[bool | int | float | str], Meta(min_length=2, max_length=MAX_CLASSES)]


@with_settings
class Chain(Classifier):
    """Steps by name, as in `["ttest", "knn"]`, and their settings by step name.

    `random_state` seeds each step whose settings do not. Once fitted, `steps_` holds the steps by
    name and `classifier_` the last of them.
    """

    steps: Sequence[str] = ()
    settings: Settings | None = None
    random_state: int = 0

    def set_params(self, **params: Any) -> Self:
        """Also takes a step's setting as `step__setting`, for scikit-learn's searches."""
        super().set_params(**{key: value for key, value in params.items() if "__" not in key})
        for key, value in params.items():
            step, nested, setting = key.partition("__")
            if nested:
                settings = self.settings or {}
                self.settings = {**settings, step: {**settings.get(step, {}), setting: value}}
        return self

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        steps, rows = self._unfitted_steps(), as_rows(X)
        for step in steps.values():
            step.fit(rows, y)
            if isinstance(step, Transformer):
                rows = step._transform(rows)
        return self._adopt(steps)._named_by(X)

    @property
    def predict_proba(self) -> Callable[[ArrayLike], Floats]:
        """That of the last step. A chain that ends in an SVM has no such attribute."""
        last = CLASSIFIERS.get("".join(self._names()[-1:]), CLASSIFIERS[DEFAULT_CLASSIFIER])
        if not issubclass(last, Probabilistic):
            raise AttributeError(f"{last.__name__} gives no probabilities. Use decision_function.")

        def predict_proba(X: ArrayLike) -> Floats:
            scores = self._scores_of(X)
            return cast(Probabilistic, self.classifier_)._probabilities(scores)

        return predict_proba

    def classifier_input(self, X: ArrayLike) -> Floats:
        """The rows as `classifier_` sees them."""
        return self._prepare(self._known_rows(X))

    def linear_weights(self) -> Floats | None:
        """Weights on the standardised inputs, or None if the classifier is not linear.

        (features,) for two classes, otherwise (classes, features).
        """
        self._require_fitted()
        if not isinstance(self.classifier_, LinearClassifier):
            return None
        weights = self.classifier_.coef_.copy()
        for step in reversed(self._transformers[1:]):
            weights = step._pull_back(weights)
        return weights[0] if len(weights) == 1 else weights

    def state(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        """A JSON description and numeric arrays, from which `restore_classifier` rebuilds this."""
        self._require_fitted()
        names = [name for name in self.steps_ if name != _STANDARDISE]
        classes = [c.item() if isinstance(c, np.generic) else c for c in self.classes_]
        if not all(isinstance(label, int | float | str) for label in classes):
            raise InputError("only labels that are numbers or text can be stored.")
        settings = {name: self.steps_[name].checked_settings(name) for name in names}
        arrays = {
            f"{name}.{key}": getattr(step, f"{key}_").copy()
            for name, step in self.steps_.items()
            for key in step._stored
        }
        return msgspec.to_builtins(_Description(STATE_VERSION, names, settings, classes)), arrays

    def _names(self) -> list[str]:
        return [self.steps] if isinstance(self.steps, str) else list(self.steps)

    def _unfitted_steps(self) -> dict[str, Step]:
        settings = self.settings or {}
        for name in settings:  # a slip is an error also in a step that this chain does not use
            self._build(name, settings[name])
        names = self._names()
        steps = {name: self._build(name, settings.get(name, {})) for name in names}
        if len(steps) < len(names) or any(name in CLASSIFIERS for name in names[:-1]):
            raise InputError(
                f"cannot chain {'+'.join(names)}. "
                "Name each selection step once, then at most one classifier."
            )
        if not names or names[-1] in SELECTORS:
            default = DEFAULT_CLASSIFIER
            steps[default] = self._build(default, settings.get(default, {}))
        return {_STANDARDISE: Standardiser(), **steps}

    def _build(self, name: str, settings: Mapping[str, Any]) -> Step:
        plugins.load()
        kinds: dict[str, type[Step]] = {**SELECTORS, **CLASSIFIERS}
        if name not in kinds:
            raise unknown_name("classifier or selection step", str(name), kinds)
        section = f"classifiers.{name}"
        return kinds[name].from_settings(section, settings, random_state=self.random_state)

    def _adopt(self, steps: dict[str, Step]) -> Self:
        self.steps_ = steps
        self._transformers = [step for step in steps.values() if isinstance(step, Transformer)]
        (self.classifier_,) = (step for step in steps.values() if isinstance(step, Classifier))
        self.classes_ = self.classifier_.classes_
        self.n_features_in_ = self._transformers[0].n_features_in_
        return self

    def _prepare(self, rows: Floats) -> Floats:
        for step in self._transformers:
            rows = step._transform(rows)
        return rows

    def _scores(self, rows: Floats) -> Floats:
        return self.classifier_._scores(self._prepare(rows))


def make_classifier(
    steps: Sequence[str] = (), settings: Settings | None = None, random_state: int = 0
) -> Chain:
    """An unfitted chain. Names and settings are checked now, before any costly extraction."""
    chain = Chain(steps, settings, random_state)
    for step in chain._unfitted_steps().values():
        step._check_installed()
    return chain


def restore_classifier(description: Any, arrays: Mapping[str, NDArray[Any]]) -> Chain:
    """The chain that gave this `Chain.state()`. Whatever is accepted predicts finite scores."""
    version = description.get("version") if isinstance(description, Mapping) else None
    if isinstance(version, int) and version > STATE_VERSION:
        raise InputError(
            f"the stored classifier has format version {version}, and this preictal reads up to "
            f"{STATE_VERSION}. Upgrade preictal."
        )
    try:
        return _restore(msgspec.convert(description, _Description), arrays)
    except plugins.StepError:
        raise
    except (InputError, msgspec.ValidationError) as error:
        cause = str(error).rstrip(".")
        raise InputError(
            f"the stored classifier is damaged ({cause}). Copy the model again, or train it again."
        ) from None


def _restore(description: _Description, arrays: Mapping[str, NDArray[Any]]) -> Chain:
    classes = np.array(description.classes)
    if classes.tolist() != description.classes or not (classes[:-1] < classes[1:]).all():
        raise InputError("its classes are not distinct, sorted labels of one kind")
    plugins.load()
    if absent := [name for name in description.steps if name not in {*SELECTORS, *CLASSIFIERS}]:
        raise plugins.missing("classifier", absent[0])
    chain = Chain(description.steps, description.settings)
    steps = chain._unfitted_steps()
    width: dict[str, int] = {}
    for name, step in steps.items():
        sizes = {"classes": len(classes), "outputs": n_outputs(len(classes)), **width}
        try:
            for key, stored in step._stored.items():
                stored.check(key, arrays.get(f"{name}.{key}"), sizes)
                setattr(step, f"{key}_", arrays[f"{name}.{key}"])
            step._check_loaded(sizes)
        except plugins.StepError:
            raise
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        step.n_features_in_, step.classes_ = sizes["features"], classes
        width = {"features": sizes.get("kept", sizes["features"])}
    # Arrays left over mean that a step has gone from the description.
    if len(arrays) != sum(len(step._stored) for step in steps.values()):
        raise InputError("it holds arrays that none of its steps uses")
    return chain._adopt(steps)
