"""The ZeroMQ driver: endpoints, keys, sockets and the event loop."""
