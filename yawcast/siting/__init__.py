"""Where a room's access points reach, and where to hang them.

`snr_map` surveys the floor. `mounts` lists where an access point could hang, and `placing` chooses
among those for the scenario's own crowd. `coverage` does both for the user, and saves the result.
All use the emulator's own geometry, so a map shows what a run will meet.
"""
