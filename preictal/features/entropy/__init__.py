"""Sample, approximate and fuzzy entropy."""
