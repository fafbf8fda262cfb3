"""From the source to the outlets. Nothing here waits for anything but the source."""
