"""Doing many runs, each once: what comparisons and capacity searches share.

A `batch` does the runs that its `journal` does not hold yet, on `workers` that are this process,
this host's cores or a Dask `cluster`. `code` carries a user's scheduler there. Each run (`work`)
uses the same state machines as a deployed cell, and comes back as one row of `metrics`; the lower
`bound` is worked out there too. `releases` checks a journal that another release began.
"""
