"""How many UEs a cell can satisfy, or at what bit rate: XR capacity, as in 3GPP TR 38.838.

A `dial` is what is varied. `search` picks the settings to try, starting from the one that
`airtime` just allows, and `confidence` says how far a few seeds can be trusted. `capacity` has the
runs done by a comparison's workers and journal, in `rounds`. `limits` then tries some `remedies`.
`result` holds the answer, and `summary` reads it back.
"""
