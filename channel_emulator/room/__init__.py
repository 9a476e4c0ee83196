"""A box-shaped room, in which players walk, turn and block each other.

`files` reads what the scenario names, and builds the `world`. `motion` moves each of the `players`,
and `crowd` keeps them apart. At each of the `renewals`, and for each access point, `images` finds
every player's paths, or `traced` takes them from a ray tracer's file. `obstacles` cut some and add
others, `bodies` takes off what other players block, and `geometry` adds the beams at both ends,
from which `pairs` has the mean gains. `fading` varies those from frame to frame. `senses` tells
each UE no more than it may know, and `scenes` and `warnings` tell the user the rest.
docs/model/room.md gives the model.
"""
