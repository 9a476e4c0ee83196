"""What a run, a comparison or a capacity search found, in words and headline figures.

A report opens with these, and so does the terminal. Nothing here imports matplotlib, so a command
can print its answer before the figures are drawn, or with `--no-report`.
"""
