"""Everything that Yawcast knows of its earlier releases.

The machines speak only today's protocol. On the bus and in replay each stands behind one of the
`edges`, which learns each peer's version and translates for it, on the way in and on the way out.
A trace holds what crossed the wire, so an old trace's messages pass through the same edges.
`traces` gives the rest of what such a trace needs: its setup in today's form, and its `Rules`.

| Release | Protocol | Traces |
|---|---|---|
| 0.1.0 | 1: the plane, with one `transmit` for a whole frame | 1 |
| 0.2.0 | 2: also rooms, and `transmit_slots` with one entry for each UE | 2 |
| 0.3.0 | 3: one ordered list of grants, and no `delivered` for UEs | 3 |
"""
