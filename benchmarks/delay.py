"""Cost in real time against the delay on the UEs' links: `python -m benchmarks.delay`."""

import contextlib
import json

import yawcast
from benchmarks.relay import delayed
from benchmarks.runs import on_time, started
from yawcast.cell.launcher import reserve_endpoint

_JITTER_MS = 0.5


def main() -> None:
    scenario = yawcast.load_scenario("vr-room")
    lockstep = yawcast.run(scenario, "rollout").cost
    print("One-way delay  Reports on time  Cost over lockstep  Dropped")
    for delay_ms in (0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4):
        with contextlib.ExitStack() as stack:
            bs, emulator = reserve_endpoint(stack), reserve_endpoint(stack)
            far = [
                f"--{name}={stack.enter_context(delayed(endpoint, delay_ms, _JITTER_MS))}"
                for name, endpoint in (("bs", bs), ("emulator", emulator))
            ]
            stack.enter_context(started("ue", *far, *(f"--name={ue}" for ue in scenario.names)))
            stack.enter_context(started("emulator", "vr-room", f"--bind={emulator}"))
            options = f"--bind={bs}", f"--emulator={emulator}", "--realtime", "--no-report"
            station = stack.enter_context(started("bs", "vr-room", *options, "--json"))
            summary = json.loads(station.communicate()[0])
        print(
            f"{delay_ms:10.1f} ms {on_time(summary)[1]:16.1%} {summary['cost'] / lockstep:19.2f}"
            f" {summary['packets']['dropped']:8,}",
            flush=True,
        )


if __name__ == "__main__":
    main()
