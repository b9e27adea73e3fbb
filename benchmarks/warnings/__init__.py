"""Whether the warnings can be lived with, and the verdict believed."""
