"""liblsl itself is never left unconfined here: only what it would be told is checked."""

import pylsl
import pytest

from wqn_stream.errors import UserError
from wqn_stream.lsl import scope


@pytest.fixture
def told(monkeypatch, tmp_path):
    contents = []
    monkeypatch.setattr(pylsl, "set_config_content", contents.append)
    monkeypatch.delenv("LSLAPICFG")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return contents


@pytest.mark.parametrize("network", [False, True])
def test_discovery_stays_on_this_machine_unless_asked(told, network):
    scope.set_scope(network)
    assert ("ResolveScope = machine" in told[0]) != network


def test_a_users_own_configuration_wins_and_is_named(told, tmp_path, caplog):
    caplog.set_level("INFO", "wqn_stream")
    (tmp_path / "lsl_api.cfg").touch()
    scope.set_scope(network=True)
    assert told == []
    assert "lsl_api.cfg decides" in caplog.text


def test_a_missing_configuration_does_not_fall_back_to_the_network(told, monkeypatch):
    monkeypatch.setenv("LSLAPICFG", "gone.cfg")
    with pytest.raises(UserError, match=r"gone\.cfg"):
        scope.set_scope(network=False)
