"""liblsl itself is never left unconfined here: only what it would be told is checked."""

import os
from pathlib import Path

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


@pytest.mark.parametrize(
    "content",
    [
        b"# Ours\n[multicast]\nResolveScope = machine\n",
        b"\xef\xbb\xbf[multicast]\nResolveScope = machine\n",
        "[multicast]\nResolveScope = machine\n".encode("utf-16"),
        b"[multicast]\nResolveScope = Machine\n",
        b"[log]\nlevel = -3\n[ports]\nIPv6 = no\n",
        b"[lab]\nSessionID = a\nSessionID = b\n",
    ],
)
def test_a_configuration_that_liblsl_would_drop_is_refused(told, tmp_path, content):
    (tmp_path / "lsl_api.cfg").write_bytes(content)
    with pytest.raises(UserError, match=r"cannot parse lsl_api\.cfg"):
        scope.set_scope(network=False)


def test_a_configuration_from_windows_with_a_protocol_of_its_own_is_taken(told, tmp_path):
    (tmp_path / "lsl_api.cfg").write_bytes(b"; Ours\r\n[tuning]\r\nUseProtocolVersion = 100")
    assert scope.set_scope(network=False) == "within reach of lsl_api.cfg"


def test_an_older_liblsl_is_confined_by_a_file(told, monkeypatch):
    def lacking(content):
        raise NotImplementedError

    monkeypatch.setattr(pylsl, "set_config_content", lacking)
    read = Path.read_text
    monkeypatch.setattr(
        pylsl, "protocol_version", lambda: told.append(read(Path(os.environ["LSLAPICFG"])))
    )
    scope.set_scope(network=False)
    assert "ResolveScope = machine" in told[0]
    assert "LSLAPICFG" not in os.environ
