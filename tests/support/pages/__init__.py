"""The browser, and the servers of the two pages."""
