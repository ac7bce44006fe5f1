import pytest

from cosim import replay
from tests.cosim.replays.drives import text


@pytest.fixture
def play(tmp_path):
    """Replays columns, or the text of a file. Other keywords are the controller's settings."""

    def run(log, controller="EcoController", encoding="utf-8", options=None, **settings):
        (tmp_path / "log.csv").write_text(log if isinstance(log, str) else text(log), encoding)
        return replay(tmp_path / "log.csv", controller, settings=settings, **options or {})

    return run
