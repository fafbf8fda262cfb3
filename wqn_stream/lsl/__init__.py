"""Finding, reading and publishing Lab Streaming Layer streams."""
