"""The HTTP server: the monitor page, metrics and health."""
