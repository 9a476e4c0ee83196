"""The one way of reading a table that motion, traffic and channel files share."""
