"""Cohort classification by the published methods, under their protocols and split by person."""
