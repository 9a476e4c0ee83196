"""Why one frame of a finished run went as it did.

Traces hold messages, and not a UE's V or the BS's waiting video frames. So `evidence` runs those
machines again up to the frame, and looks. `explaining` makes a `result` of that, with `reasons` in
words, and `figure` draws it.
"""
