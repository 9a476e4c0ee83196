"""Everything that Yawcast knows of its earlier releases."""
