"""Where seizures come from: annotations, label files and diaries."""
