"""What a test against chance can conclude, for models and forecasts alike."""

from typing import Literal

Verdict = Literal["better_than_chance", "not_better_than_chance", "too_few_seizures"]
