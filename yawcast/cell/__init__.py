"""Running a cell: in one process, as one service, or as a launcher of them all."""
