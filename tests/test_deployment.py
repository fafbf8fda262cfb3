"""What can be checked of the deployment files without a Docker engine."""

import os
import re
import shutil
import subprocess
import sys

import pytest
import yaml

from tests.support.broker import free_port
from tests.support.processes import wait_for
from tests.support.shared import ROOT
from tests.support.web import get

DOCKER = ROOT / "docker"


def test_the_wards_own_commands_run_two_healthy_beds(cli, broker, tmp_path):
    services = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]
    (scraped,) = yaml.safe_load((DOCKER / "prometheus.yml").read_text())["scrape_configs"]
    subprocess.run([sys.executable, DOCKER / "prepare.py"], cwd=tmp_path, check=True)
    options = [
        x for x in (DOCKER / "mosquitto.conf").read_text().splitlines() if "listener" not in x
    ]
    listener = broker.start(*options).listen()
    for target in scraped["static_configs"][0]["targets"]:
        bed, port = target.partition(":")[0], str(free_port())
        own = {"WQN_HTTP_TOKEN": "t", "WQN_MQTT_URL": broker.url}
        assert own.keys() == services[bed]["environment"].keys()
        env = os.environ | own | {"WQN_HTTP_ADDRESS": port}

        def is_healthy(env=env):
            return subprocess.run([sys.executable, DOCKER / "health.py"], env=env).returncode == 0

        url = cli(*services[bed]["command"], env=env, cwd=tmp_path).url
        assert not is_healthy()
        cli(*services[f"{bed}-source"]["command"], cwd=tmp_path)
        wait_for(is_healthy, "health")
        listener.hears(f"wqn/{bed}/status", rate_hz=250)
        assert "wqn_samples_out_total" in get(url + "metrics")[1]
        wait_for(lambda bed=bed: list(tmp_path.glob(f"recordings/{bed}_*.xdf")), "a recording")


def test_the_image_is_not_root_and_copies_what_exists():
    text = (DOCKER / "Dockerfile").read_text()
    assert re.findall(r"(?m)^USER (.*)", text) == ["wqn"]
    sources = [x for line in re.findall(r"(?m)^COPY (.*)", text) for x in line.split()[:-1]]
    assert [source for source in sources if not (ROOT / source).exists()] == []


def check_with(tool, *arguments, **options):
    if not shutil.which(tool):
        pytest.skip(f"needs {tool}")
    return subprocess.run([tool, *arguments], capture_output=True, text=True, **options)


def test_compose_accepts_the_ward():
    if check_with("docker", "compose", "version").returncode:
        pytest.skip("needs Docker's compose plugin")
    env = os.environ | {"WQN_HTTP_TOKEN": "t"}
    done = check_with("docker", "compose", "-f", DOCKER / "compose.yaml", "config", env=env)
    assert done.returncode == 0, done.stderr


def test_prometheus_accepts_its_configuration():
    assert check_with("promtool", "check", "config", DOCKER / "prometheus.yml").returncode == 0


def test_systemd_accepts_the_unit(tmp_path):
    unit = (DOCKER / "wqn-stream@.service").read_text()
    installed = unit.replace("/opt/wqn-stream/bin/wqn-stream", sys.executable)
    (tmp_path / "wqn-stream@bed4.service").write_text(installed)
    done = check_with("systemd-analyze", "verify", tmp_path / "wqn-stream@bed4.service")
    assert (done.returncode, "wqn-stream" in done.stderr) == (0, False), done.stderr
