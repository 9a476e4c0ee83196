"""Real applications' packets through the cell.

    server → TUN at the BS → the UE's queue → scheduler, emulator → TUN at the UE → client
    server ← TUN at the BS ←─────────── uplink: a fixed delay ──────── TUN at the UE ← client

The machines see only counts. Beside the BS's machine stands a `gateway`: it tells the machine how
much has arrived, keeps the payloads in a `backlog`, and sends them on once the machine has
delivered as much. Beside a UE's machine stands a `terminal`. Each has a `tun` device. Payloads pass
between the two, and never reach a machine or a trace.

`yawcast.cell.shell` runs a cell between two commands, in a `sandbox` of namespaces that its
`keeper` holds. `foreground` lends the user's terminal to a shell there.
"""
