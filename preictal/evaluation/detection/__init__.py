"""Running the seizure detector on recordings, and scoring it."""
