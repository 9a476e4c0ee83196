"""Running a cell: in one process, as one service, or as a launcher of them all.

A `Job`, in `station`, is one run as the user asked for it. `in_process` gives all its machines to
one driver. `services` puts one kind of machine on ZeroMQ, and `launcher` starts a `child` process
for each. `running` is the Python API over both. Either way the BS's results go to the same folder,
if the run is within the host's `limits`. `shell` runs a cell between two real programs, and
`link_trace` writes one UE's link for other emulators.
"""
