#!/usr/bin/env bash
# Runs docker-compose.yml under Podman, with no Docker engine and no image registry.
#
#   sudo -E deploy/podman-compose.sh [arguments of docker-compose; by default, up]
#
# It needs Compose 2 or later as `docker-compose`, and these Debian packages:
#   podman runc catatonit netavark aardvark-dns iptables iproute2 debootstrap
#
# The base image and Yawcast's are kept in YAWCAST_STORE; delete that folder to be rid of them.
# The containers get a network namespace of their own, so the host's firewall is left as it is.
set -euo pipefail
cd "$(dirname "$0")/.."

YAWCAST_STORE=$(realpath -m "${YAWCAST_STORE:-/var/cache/yawcast-podman}")
export YAWCAST_STORE
export CONTAINERS_CONF=$YAWCAST_STORE/containers.conf
export CONTAINERS_STORAGE_CONF=$YAWCAST_STORE/storage.conf
export DOCKER_CONFIG=$YAWCAST_STORE/docker
export DOCKER_HOST=unix:///run/podman.sock
unset DOCKER_CONTEXT

fail() {
  echo "Error: $1" >&2
  exit 2
}

configure() {
  mkdir -p "$YAWCAST_STORE"
  cat >"$CONTAINERS_STORAGE_CONF" <<END
[storage]
driver = "overlay"
graphroot = "$YAWCAST_STORE/storage"
runroot = "$YAWCAST_STORE/run"
END
  # These settings need no systemd, and no limits above those of an ordinary shell.
  cat >"$CONTAINERS_CONF" <<END
[containers]
log_driver = "k8s-file"
default_ulimits = ["nofile=4096:4096", "nproc=4096:4096"]
[engine]
runtime = "runc"
cgroup_manager = "cgroupfs"
events_logger = "file"
lock_type = "file"
tmp_dir = "$YAWCAST_STORE/run/libpod"
[network]
network_backend = "netavark"
network_config_dir = "$YAWCAST_STORE/networks"
END
}

make_base() {
  local root=$YAWCAST_STORE/base bundle=/etc/ssl/certs/ca-certificates.crt
  rm -rf --one-file-system "$root"
  debootstrap --variant=minbase --include=python3,python3-venv,ca-certificates bookworm "$root"
  cp "$bundle" "$root$bundle" # pip then trusts what the host trusts, such as a proxy.
  tar -C "$root" -c . | podman import --quiet --change "ENV PIP_CERT=$bundle" - yawcast-base
  rm -r --one-file-system "$root"
}

build() {
  podman image exists yawcast-base || make_base
  podman build --network=host --isolation=chroot --pull-never \
    --build-arg BASE=localhost/yawcast-base --file deploy/Dockerfile --tag yawcast .
}

compose() {
  mount -t tmpfs run /run
  ip link set lo up
  # In its own session, the engine outlives a Ctrl-C, and so can stop the containers in good order.
  setsid podman system service --time=0 "$DOCKER_HOST" &
  engine=$!
  trap 'docker-compose --progress quiet down --volumes --remove-orphans || true
        kill "$engine"
        wait "$engine"' EXIT
  until [ -S "${DOCKER_HOST#unix://}" ]; do
    kill -0 "$engine" || fail "Podman's service did not start."
    sleep 0.1
  done
  echo "To reach the live page, run a client under: nsenter --target $$ --net" >&2
  trap : INT # Ctrl-C is for Compose.
  docker-compose "${@:-up}"
}

[ "$(id -u)" = 0 ] || fail "Run this as root."
for tool in podman runc debootstrap ip iptables docker-compose; do
  command -v "$tool" >/dev/null || fail "$tool is missing. The top of $0 lists what it needs."
done
if [[ $(docker-compose version --short) == 1.* ]]; then
  fail "docker-compose is version 1. Put version 2 or later first on PATH."
fi
configure
export -f fail make_base build compose
unshare --mount bash -euo pipefail -c build
exec unshare --mount --net bash -euo pipefail -c 'compose "$@"' "$0" "$@"
