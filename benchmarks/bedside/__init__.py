"""Time, coverage and stored events while things go wrong at the bedside."""
