"""Training the seizure detector, and adapting it to one person."""
