"""The base station: traffic, queues, schedulers and the frame clock."""
