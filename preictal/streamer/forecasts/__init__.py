"""The monitor's hourly forecast: when it is due, and the short-lived process that makes it."""
