"""What the user should hear about a run.

`opening` gathers what is known before the first frame: of the files, of the cell, and from `fit` of
traffic that does not suit its packets, buffer or deadline. `reports` watches a real-time run.
"""
