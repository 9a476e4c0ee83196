"""The live page, its JSON and its Prometheus metrics, served from inside the BS's process.

Two threads meet here. The frame thread gives each result to the `Feed`, which publishes a snapshot.
The server's thread turns the latest snapshot into documents (`state`, `metrics`) and serves them
with aiohttp (`server`, `connection`, `routes`), in steps short enough not to delay a frame
(`pacing`). The scripts in `page/` draw the states, with the figures that `texts` has written, and
the `history` of the UE that the viewer follows. Only `address` is cheap to import.
"""
