"""Finding the traces that a path stands for."""

from pathlib import Path

from common.errors import InputError

EXPORT_PROFILE = "yawcast-json"


def trace_files(path: Path) -> list[Path]:
    """The file itself, or the traces in a folder and its subfolders, leaving out exports."""
    if not path.is_dir():
        return [path]
    traces = [file for file in sorted(path.rglob("*.mcap")) if not is_export(file)]
    if not traces:
        raise InputError(
            f"{path} holds no *.mcap trace. A comparison keeps none, nor does a run with"
            " --no-trace."
        )
    return traces


def is_export(path: Path) -> bool:
    """An MCAP file names its profile in its first few bytes."""
    try:
        with path.open("rb") as file:
            head = file.read(40)
    except OSError:
        return False
    return head[1:5] == b"MCAP" and EXPORT_PROFILE.encode() in head
