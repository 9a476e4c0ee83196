"""The link: what a power and a channel gain are expected to carry. `cell.link` gives a cell's.

`budget` is the paper's ideal link, and `rates` is one with a table of rates, whose blocks can fail.
What then gets through is the emulator's to say, and the BS adapts the rate to what it hears.
"""
