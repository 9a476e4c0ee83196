"""What the services share. It imports none of them.

A `scenario` describes a cell, and may name `recordings`. The `protocol` has the messages and the
shape of a state machine, the `bus` carries those messages on ZeroMQ, and `trace` records them.
`link`, `radio` and `pose` hold the maths, and `randomness` makes every draw follow from the seed.
`releases` holds all that is known of earlier releases. No import runs upward: see pyproject.toml.
"""
