"""What the services share: scenario, radio maths, messages, bus and traces."""
