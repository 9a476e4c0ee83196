"""The live page, its JSON and its Prometheus metrics."""
