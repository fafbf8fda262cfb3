"""The compiled loop, and the way of a sample out of it."""
