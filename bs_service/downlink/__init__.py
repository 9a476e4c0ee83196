"""The work of one frame at the BS.

`downlink.Downlink` is the cell: it keeps the `queues`, and takes the UEs' reports. Its
`access_point` asks the scheduler for grants, which `decision` holds to the rules. `lateness` tells
why a video frame was late.
"""
