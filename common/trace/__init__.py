"""Traces: all that one state machine received and sent, as MCAP with msgpack messages.

A driver hands each step (an input, and the outputs that it caused) to a `TraceWriter`. The first
message of the file is the machine's setup, so a `TraceReader` gives all that is needed to run the
machine again. docs/reference/traces.md specifies the format.
"""

from common.trace.reader import Entry, TraceReader
from common.trace.writer import TraceWriter

__all__ = ["Entry", "TraceReader", "TraceWriter"]
