"""The manual. `generate` makes its reference."""
