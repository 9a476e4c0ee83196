"""What arrives at the BS for each UE. Every kind of traffic is a `kind.Traffic`, in its own file.

`poisson` is the paper's, `video` and `xr` are synthetic streams, `recorded` plays a file, and
`live` waits for a real application's. `source` picks the kind that a UE's table asks for.
"""
