"""The link: what a power and a channel gain are expected to carry. `cell.link` gives a cell's.

What then gets through is the emulator's to say.
"""
