"""Folders that follow a data set's layout."""
