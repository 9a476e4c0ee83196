"""docker-compose.yml without a Docker engine: each service gets its own namespaces and user."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import yaml

from tests.support.cells import ROOT, YAWCAST


def compose_services(**variables):
    """The services as `docker-compose config` resolves them, for a project in this folder."""
    environment = {key: value for key, value in os.environ.items() if "YAWCAST" not in key}
    Path("deploy").mkdir(exist_ok=True)
    done = subprocess.run(
        ["docker-compose", "-f", ROOT / "docker-compose.yml", "--project-directory=.", "config"],
        env=environment | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout.replace("$$", "$"))["services"]


def image_setting(instruction):
    lines = (ROOT / "deploy" / "Dockerfile").read_text().splitlines()
    return [line.split(maxsplit=1)[1] for line in lines if line.startswith(f"{instruction} ")][-1]


def volumes(service):
    """(folder on the host, folder in the container, options), outer ones first."""
    found = []
    for volume in service["volumes"]:
        if type(volume) is str:
            source, target, mode = volume.split(":")
            found.append((Path("volumes", source).absolute(), target, mode))
        else:
            mode = "ro" if volume.get("read_only") else "rw"
            found.append((Path(volume["source"]).absolute(), volume["target"], mode))
    return sorted(found, key=lambda volume: volume[1])


def own_command(service):
    entrypoint = service.get("entrypoint") or json.loads(image_setting("ENTRYPOINT"))
    return [*entrypoint, *service.get("command", [])]


def contained(lan, name, service, command, rootless_as=None):
    """The words that run `command` as that service's container would.

    `rootless_as` is the host's user who runs a rootless engine.
    """
    hosts = Path(f"{name}.hosts").absolute()
    hosts.write_text("".join(f"{address} {host}\n" for host, address in lan.addresses.items()))
    steps = [["mount", "--bind", hosts, "/etc/hosts"], ["mount", "-t", "tmpfs", "srv", "/srv"]]
    for source, target, options in volumes(service):
        mode = "ro" if "ro" in options.split(",") else "rw"
        source.mkdir(parents=True, exist_ok=True)
        steps += [["mkdir", "-p", target], ["mount", "--bind", "-o", mode, source, target]]
    steps += [["cd", service.get("working_dir", image_setting("WORKDIR"))]]
    uid, gid = service["user"].split(":")
    user = ["setpriv", f"--reuid={uid}", f"--regid={gid}", "--clear-groups"]
    # The venv may lie in root's home, so the user keeps the right to read, but not to write.
    user += ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"]
    if rootless_as:
        user = [sys.executable, Path(__file__).with_name("rootless.py"), rootless_as, uid]
    settings = service.get("environment", {}) | {
        "PATH": f"{Path(YAWCAST[0]).parent}:/usr/bin:/bin",
        "HOME": "/srv",
        # The image holds compiled kernels. Here each service would have to compile its own.
        "NUMBA_DISABLE_JIT": "1",
    }
    steps += [["exec", *user, "env", *map("=".join, settings.items()), *command]]
    script = "\n".join(shlex.join(map(str, step)) for step in steps)
    return [*lan.on(name), "unshare", "--mount", "sh", "-ec", script]
