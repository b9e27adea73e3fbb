"""Which hours are risky, from the times of earlier seizures alone."""
