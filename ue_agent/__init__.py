"""A UE: motion prediction, beam choice, value functions and bids."""
