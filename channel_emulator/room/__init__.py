"""A box-shaped room, in which players walk, turn and block each other.

`motion` moves each of the `players`, and `crowd` keeps them apart where any roams.
For a few moments at a time, `images` finds every player's paths, or
`traced` takes them from a ray tracer's file; `bodies` takes off what other players block; and
`geometry` weighs the paths by the beams at both ends. `world` adds fading, and tells each UE no
more than it may know. `files` reads what the scenario names. docs/room.md gives the model.
"""
