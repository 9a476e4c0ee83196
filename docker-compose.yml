# A cell paced by the clock, live at http://127.0.0.1:8080, with its results in ./results/latest.
# docs/guides/deploy.md lists the YAWCAST_* variables that set the scenario, scheduler and so on.

x-node: &node
  image: yawcast
  pull_policy: never
  init: true # A container's first process would not get a signal that comes as it starts.
  user: "${YAWCAST_UID:-1000}:${YAWCAST_UID:-1000}"
  working_dir: /srv/files
  cap_drop: [ALL]
  # SELinux would keep a container out of your folders, unless we relabelled them.
  security_opt: ["no-new-privileges:true", "label=disable"]
  # A stopped service still writes its trace, and the BS its report. Podman's default is no time.
  stop_grace_period: 1m
  depends_on:
    setup: { condition: service_completed_successfully }

x-results: &results ./results:/srv/results
# In the short form, a folder with no leading ./ would be taken for the name of a volume.
x-files: &files { type: bind, source: "${YAWCAST_FILES:-.}", target: /srv/files, read_only: true }

x-ue: &ue
  <<: *node
  # With no --name, a container runs the UEs that it was dealt.
  command:
    - ue
    - --scheduler=${YAWCAST_SCHEDULER:-}
    - --bs=tcp://bs:5555
    - --emulator=tcp://emulator:5556
    - --keys=/srv/keys
    - --out=/srv/results/latest

services:
  # Only this step is root, because Docker makes new volumes and folders as root.
  setup:
    image: yawcast
    pull_policy: never
    init: true
    build: { context: ., dockerfile: deploy/Dockerfile }
    user: "0:0"
    network_mode: none
    security_opt: ["label=disable"]
    working_dir: /srv/files
    environment:
      SCENARIO: ${YAWCAST_SCENARIO:-vr-room}
      OWNER: ${YAWCAST_UID:-1000}
    entrypoint:
      - sh
      - -euc
      - |
        yawcast keys /srv/keys "$$SCENARIO" --ue-hosts=8
        chown -R "$$OWNER" /srv/keys
        cd /srv/results
        run=$$(mktemp -d "$$(date +%Y%m%d-%H%M%S)-XXX")
        chmod 755 "$$run"
        ln -sfnT "$$run" latest
        read -r _ _ mapped < /proc/self/uid_map
        if [ "$$mapped" = 1 ]; then
          # In a rootless engine, root is the host's user, who must keep these folders.
          chgrp "$$OWNER" "$$run"
          chmod g+w "$$run"
        else
          chown -h "$$OWNER" . "$$run" latest
        fi
    volumes:
      - *results
      - *files
      - keys:/srv/keys
      - keys-bs:/srv/keys/hosts/bs
      - keys-emulator:/srv/keys/hosts/emulator
      - keys-ue1:/srv/keys/hosts/ue1
      - keys-ue2:/srv/keys/hosts/ue2
      - keys-ue3:/srv/keys/hosts/ue3
      - keys-ue4:/srv/keys/hosts/ue4
      - keys-ue5:/srv/keys/hosts/ue5
      - keys-ue6:/srv/keys/hosts/ue6
      - keys-ue7:/srv/keys/hosts/ue7
      - keys-ue8:/srv/keys/hosts/ue8

  emulator:
    <<: *node
    command:
      - emulator
      - ${YAWCAST_SCENARIO:-vr-room}
      - --bind=tcp://*:5556
      - --keys=/srv/keys
      - --out=/srv/results/latest
    volumes: [*results, *files, "keys-emulator:/srv/keys:ro"]

  bs:
    <<: *node
    command:
      - bs
      - ${YAWCAST_SCENARIO:-vr-room}
      - --scheduler=${YAWCAST_SCHEDULER:-}
      - --periods=${YAWCAST_PERIODS:-90}
      - --seed=${YAWCAST_SEED:-0}
      - --${YAWCAST_CLOCK:-paced}
      - --dashboard=0.0.0.0:8080
      - --bind=tcp://*:5555
      - --emulator=tcp://emulator:5556
      - --keys=/srv/keys
      - --out=/srv/results/latest
    volumes: [*results, *files, "keys-bs:/srv/keys:ro"]
    ports: ["127.0.0.1:${YAWCAST_PORT:-8080}:8080"]
    environment:
      # Only the host's loopback and the other containers reach the page, so other names are forged.
      YAWCAST_DASHBOARD_HOSTS: bs
    healthcheck:
      # One string, because Podman splits the arguments of a list at their spaces.
      test: >-
        python -Ic 'from urllib.request import ProxyHandler, build_opener;
        build_opener(ProxyHandler({})).open("http://127.0.0.1:8080/health")'
      interval: 10s
      timeout: 5s
      start_period: 20s

  ue1: { <<: *ue, volumes: [*results, *files, "keys-ue1:/srv/keys:ro"] }
  ue2: { <<: *ue, volumes: [*results, *files, "keys-ue2:/srv/keys:ro"] }
  ue3: { <<: *ue, volumes: [*results, *files, "keys-ue3:/srv/keys:ro"] }
  ue4: { <<: *ue, volumes: [*results, *files, "keys-ue4:/srv/keys:ro"] }
  ue5: { <<: *ue, volumes: [*results, *files, "keys-ue5:/srv/keys:ro"] }
  ue6: { <<: *ue, volumes: [*results, *files, "keys-ue6:/srv/keys:ro"] }
  ue7: { <<: *ue, volumes: [*results, *files, "keys-ue7:/srv/keys:ro"] }
  ue8: { <<: *ue, volumes: [*results, *files, "keys-ue8:/srv/keys:ro"] }

volumes:
  keys:
  keys-bs:
  keys-emulator:
  keys-ue1:
  keys-ue2:
  keys-ue3:
  keys-ue4:
  keys-ue5:
  keys-ue6:
  keys-ue7:
  keys-ue8:
