"""Local configuration patterns."""
