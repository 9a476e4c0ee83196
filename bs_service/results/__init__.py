"""What becomes of the BS's frame results.

`tally` adds them up into the summary, with the counts of `ue_tally` and `video_tally` for each UE.
`rows` turns them into the columns of frames.csv, and `folder` writes a run's files.
"""
