from tests.dashboard.conftest import browser, open_page  # noqa: F401
