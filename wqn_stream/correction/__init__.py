"""Arrays in, arrays out. No clock, socket, file or logger."""
