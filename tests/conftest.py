import os
import signal

import pytest


@pytest.fixture(scope="session", autouse=True)
def _hear_ctrl_c():
    """A job that a shell starts in the background ignores it, and so would our children."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _refuse_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skip((yield))


def _refuse_skip(report):
    """CI installs every tool, so a skip there means that something went untested."""
    if report.skipped and os.environ.get("DCEE_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report
