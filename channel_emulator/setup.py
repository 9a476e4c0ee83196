"""All that the emulator knows: the scenario, and what its files hold."""

from channel_emulator.plane.files import PlaneFiles, read_plane_files
from channel_emulator.room.files import RoomFiles, read_room_files
from channel_emulator.world import World
from common.compiled import prepare
from common.protocol.messages import FileRecord
from common.recordings.source import doubts
from common.scenario.scenario import Scenario
from common.strict import StrictModel

_NOTED_FILES = 100


class EmulatorSetup(StrictModel):
    """It opens the emulator's trace, so a replay needs none of the files."""

    scenario: Scenario
    files: list[FileRecord]
    contents: PlaneFiles | RoomFiles  # which build their own kind of world

    def prepare(self) -> None:
        """Compile the world's kernels, which can take longer than a BS would wait for a world."""
        for module in self.contents.KERNELS:
            prepare(module)

    def check_length(self, frames: int) -> None:
        """Raise InputError if a file is too short for a run that long."""
        for ue in self.scenario.tables():
            self.contents.check_length(ue, frames, self.scenario.timing.frame_s)

    def world(self, seed: int) -> World:
        return self.contents.world(self.scenario.resolved(seed), seed)


def load_emulator_setup(scenario: Scenario) -> EmulatorSetup:
    """Read the scenario's motion and channel files. Only here is the kind of world chosen."""
    contents, records = (read_room_files if scenario.room else read_plane_files)(scenario)
    return EmulatorSetup(scenario=scenario, files=_briefly(records), contents=contents)


def _briefly(files: list[FileRecord]) -> list[FileRecord]:
    """The records go to the BS in one message, so only a few keep their notes: doubts first."""
    by_need = sorted(range(len(files)), key=lambda index: not doubts(files[index].notes))
    noted = set(by_need[:_NOTED_FILES])
    return [f if at in noted else f.model_copy(update={"notes": []}) for at, f in enumerate(files)]
