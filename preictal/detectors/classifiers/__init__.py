"""Selection steps and classifiers, as scikit-learn estimators whose state is plain arrays.

Only fitting imports scikit-learn, SciPy or PyTorch. Restoring and predicting need NumPy alone.
"""

from preictal.detectors.classifiers.chain import Chain, make_classifier, restore_classifier
from preictal.detectors.classifiers.registry import CLASSIFIERS, SELECTORS

__all__ = ["CLASSIFIERS", "SELECTORS", "Chain", "make_classifier", "restore_classifier"]
