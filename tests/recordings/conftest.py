import numpy as np
import pytest


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    """Saves text or bytes, and gives the file's path."""
    folder = tmp_path_factory.mktemp("recordings")

    def write(content, name="recording.csv"):
        path = folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(path)

    return write


@pytest.fixture(scope="session")
def table(write):
    """Saves a header and columns, and gives the file's path. A lone value fills its column."""

    def table(header, *columns, name="recording.csv"):
        rows = zip(*(column.tolist() for column in np.broadcast_arrays(*columns)), strict=True)
        return write("\n".join([header, *(",".join(map(str, row)) for row in rows), ""]), name)

    return table
