"""What arrives at the BS for each UE. Every kind of traffic is a `kind.Traffic`, in its own file.

`poisson` is the paper's, `video` and `xr` are synthetic streams, and `recorded` plays a file.
`source` picks the kind that a UE's table asks for.
"""
