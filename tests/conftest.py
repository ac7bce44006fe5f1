import os
import shutil
import signal
import subprocess
import tempfile

import pytest


@pytest.fixture(scope="session", autouse=True)
def _hear_signals():
    """A job in the background, or under nohup, ignores these, and so would our children."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_DFL)


@pytest.fixture(scope="session")
def wine():
    """A prefix of our own, which leaves nothing running and nothing on disk."""
    if not (shutil.which("wine") and shutil.which("wineserver")):
        pytest.skip("wine is not installed (Debian: wine, wine64)")
    with tempfile.TemporaryDirectory(prefix="dcee-wine-") as prefix:
        environment = {
            **os.environ,
            "WINEPREFIX": prefix,
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=d",  # no downloads, no menus
            "DISPLAY": "",
        }
        # Kept between programs, each of which would otherwise wait for it to start and to end.
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        subprocess.run(["wineserver", "--persistent=900"], env=environment, timeout=60, **quiet)
        yield ["wine"], environment
        for option in ("--kill", "--wait"):  # these reach only the server of this prefix
            subprocess.run(["wineserver", option], env=environment, timeout=60)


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
