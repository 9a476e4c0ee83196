"""Radio maths that the services share.

A `codebook` gives each beam's gain in a direction, and `gain_distribution` holds the distribution
of the gain Y in each frame of a plan. The rest is the paper's plane: a `linear_array`, the `angles`
of a cluster's rays, and the `statistics` that follow from them.
"""
