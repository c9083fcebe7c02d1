from types import SimpleNamespace

import pytest

from d2gvcodec.files import web_client


@pytest.fixture
def waits(monkeypatch):
    """The seconds of each pause between two attempts at a request. None of them is really waited."""
    seconds = []
    monkeypatch.setattr(web_client, "time", SimpleNamespace(sleep=seconds.append, time=web_client.time.time))
    return seconds
