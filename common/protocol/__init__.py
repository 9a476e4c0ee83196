"""Messages, their encoding, and the shape of the state machines that exchange them."""
