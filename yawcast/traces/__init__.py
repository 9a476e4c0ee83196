"""What users do with the traces that `common.trace` writes.

`rerun` runs a fresh state machine on a trace's inputs, and `outside_ue` sends them to another
program over sockets. `matching` judges what comes back. `replaying` does so for a whole run, and
has `changes` say what a difference means. `timeline` merges the traces of a run in the order that
`causality` works out, and `export` writes that timeline for viewers.
"""
