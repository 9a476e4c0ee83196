"""The driver that runs the state machines on ZeroMQ, and all that it needs from the host.

`loop.BusDriver` polls a set of ports, each of which wraps one socket. The BS and the emulator
listen on a `server.Server`, whose `gate.Gate` checks keys. Everyone else reaches them through a
`client.Client`, whose `Monitor` reports when the connection comes and goes. The UEs of one
process have a `Client` each, but share envelopes. `endpoints` checks addresses, `keys` makes and
loads key files, and `sharing` sets limits and priorities.
"""
