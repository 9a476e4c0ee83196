"""What the BS makes of its frames: the summary and the run folder."""
