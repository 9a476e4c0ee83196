"""Readers for recorded motion, traffic and multipath.

`motion`, `traffic` and `channel` each read one kind of file, as the `options` of a scenario say.
Their helpers are in `poses`, `packets` and `rays`, and all three read text through `tables`.

Each choice is settled in one order: the user's option, the file's header, the declaration of a
known format, and only then the values. What none settles is refused, naming the option. Every
choice leaves a note on the `Source`, and a doubtful one becomes a warning. Last, `physics` asks
whether what was read is possible at all.
"""
