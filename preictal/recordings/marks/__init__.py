"""The marks that a person makes and takes back, on any recording."""
