"""The work of one frame at the BS.

`downlink.Downlink` is the cell: it keeps the `queues`, and takes the UEs' reports. `association`
gives each UE to an `access_point`. Each of those asks its own scheduler for grants, which
`decision` holds to the rules, with `lots` to break ties. `links` says what a grant holds and how
much of it got through, and `lateness` tells why a video frame was late.
"""
