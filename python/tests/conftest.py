import signal

import pytest


@pytest.fixture(autouse=True)
def in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True, scope="session")
def hearing_ctrl_c():
    """A shell starts its background jobs with that signal ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
