"""Radio maths: the link budget, antenna arrays and the statistics of the channel."""
