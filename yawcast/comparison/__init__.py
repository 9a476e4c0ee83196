"""Comparing schedulers on the same seeds, and against a lower bound.

`comparing` checks what the user asked for and lists the runs: one for each point of the `sweep`,
scheduler and seed. `yawcast.batches` does them, and each comes back as one row of metrics.
`result` turns the rows into means and tidy tables, and `folder` stores and loads them.
"""
