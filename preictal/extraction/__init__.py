"""From a recording to labelled windows and their cached features."""
