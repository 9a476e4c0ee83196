"""What a run keeps of each file that it played. It crosses the wire, and opens the summary."""

from pydantic import Field

from common.strict import StrictModel


class FileRecord(StrictModel):
    ue: str = Field(max_length=200)
    kind: str = Field(max_length=200)
    file: str = Field(max_length=300)
    sha256: str = Field(max_length=200)
    skipped_rows: int = Field(ge=0, le=2**53)
    notes: list[str] = Field(fail_fast=True)  # how the file was read
