"""Traffic files: the formats that are no plain tables, and what all formats need.

`capture`, with `frames`, and `ffprobe` each give times and sizes. `flows` keeps the packets that go
to the UE, and `sizes` turns a table's column into bytes.
"""
