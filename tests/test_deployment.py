"""What can be checked of the deployment files without a Docker engine."""

import os
import re
import shutil
import subprocess
import sys

import pytest
import yaml

from tests.support.broker import free_port, needed
from tests.support.processes import wait_for
from tests.support.shared import ROOT
from tests.support.streams import Bed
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


def test_a_settings_file_overrules_the_images_address_and_health_follows(
    cli, name, configured, tmp_path
):
    image = dict(re.findall(r"(WQN_\w+)=(\S+)", (DOCKER / "Dockerfile").read_text()))
    assert image.keys() == {"WQN_HTTP_DEFAULT_ADDRESS", "WQN_HTTP_ADDRESS_FILE"}
    own = {"WQN_HTTP_DEFAULT_ADDRESS": "0", "WQN_HTTP_ADDRESS_FILE": str(tmp_path / "address")}
    host = "127.0.0.2" if sys.platform == "linux" else "127.0.0.1"
    address = f"{host}:{free_port()}"
    bed = Bed(cli, name, *configured(http={"address": address}), env=os.environ | own)
    assert bed.service.url == f"http://{address}/"
    for env in (os.environ | own, os.environ | {"WQN_HTTP_ADDRESS": address}):
        check = [sys.executable, DOCKER / "health.py"]
        bed.keep_sending(lambda c=check, env=env: subprocess.run(c, env=env).returncode == 0)


def test_no_container_lives_in_the_network_of_one_that_may_restart():
    services = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]
    for bed in ("bed1", "bed2"):
        (mode,) = {services[each]["network_mode"] for each in (bed, f"{bed}-source")}
        owner = services[mode.removeprefix("service:")]
        assert owner["entrypoint"] == ["sleep", "infinity"]
        assert owner["networks"]["default"]["aliases"] == [bed]


def test_the_unit_keeps_a_beds_name_and_stays_down_after_a_users_error(cli, tmp_path):
    unit = dict(re.findall(r"(?m)^(\w+)=(.*)", (DOCKER / "wqn-stream@.service").read_text()))
    command = unit["ExecStart"].replace("%i", "bed-4").replace("/etc/wqn-stream", str(tmp_path))
    assert cli(*command.split()[1:]).ends() == int(unit["RestartPreventExitStatus"])
    (tmp_path / "bed-4.toml").touch()
    assert cli(*command.split()[1:]).says('named "(.*?)"') == "bed-4"
    # Either would make a folder for recordings outside the unit's own read-only.
    assert "DynamicUser" not in unit
    assert unit["ProtectSystem"] != "strict"


def test_the_image_is_not_root_and_copies_what_exists():
    text = (DOCKER / "Dockerfile").read_text()
    assert re.findall(r"(?m)^USER (.*)", text) == ["wqn"]
    sources = [
        x for line in re.findall(r"(?m)^COPY (?!--from)(.*)", text) for x in line.split()[:-1]
    ]
    assert [source for source in sources if not (ROOT / source).exists()] == []


def check_with(tool, *arguments, **options):
    if not shutil.which(tool):
        pytest.skip(f"needs {tool}")
    return subprocess.run([tool, *arguments], capture_output=True, text=True, **options)


def test_compose_accepts_the_ward():
    compose = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
    version = check_with(*compose, "version", "--short")
    if version.returncode or version.stdout.startswith("1."):
        pytest.skip("needs Docker Compose 2 or later")
    env = os.environ | {"WQN_HTTP_TOKEN": "t"}
    done = check_with(*compose, "-f", DOCKER / "compose.yaml", "config", env=env)
    assert done.returncode == 0, done.stderr


def test_prometheus_accepts_its_configuration_and_our_metrics(cli, name):
    promtool, bed = needed("promtool"), Bed(cli, name, "--http", 0)
    subprocess.run([promtool, "check", "config", DOCKER / "prometheus.yml"], check=True)
    metrics = get(bed.service.url + "metrics")[1]
    done = check_with(promtool, "check", "metrics", input=metrics)
    assert done.returncode == 0, done.stderr


def test_systemd_accepts_the_unit(tmp_path):
    unit = (DOCKER / "wqn-stream@.service").read_text()
    installed = unit.replace("/opt/wqn-stream/bin/wqn-stream", sys.executable)
    (tmp_path / "wqn-stream@bed4.service").write_text(installed)
    done = check_with("systemd-analyze", "verify", tmp_path / "wqn-stream@bed4.service")
    assert (done.returncode, "wqn-stream" in done.stderr) == (0, False), done.stderr
