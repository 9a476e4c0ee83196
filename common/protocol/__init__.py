"""What the services say to each other, and the shape that they share.

`messages` cross the wire, and `events` pass between a service and its driver. A service is a
`Machine`: it takes one message and returns the messages that follow from it. `common.driver` gives
it a clock and carries its messages. `codec` turns messages into bytes, and checks what comes back.
"""
