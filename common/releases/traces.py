"""What a machine needs to repeat the trace of an earlier release."""

from dataclasses import fields

from common.rules import Rules

# The first trace format whose machines kept to each rule. The others came with format 3.
_SINCE_FORMAT = {"repeats_requests": 2}


def rules_of(trace_format: int) -> Rules:
    """Return the rules that the release which wrote this format kept to."""
    names = [rule.name for rule in fields(Rules)]
    return Rules(**{name: trace_format >= _SINCE_FORMAT.get(name, 3) for name in names})
