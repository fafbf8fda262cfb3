"""Reading and writing recordings, one module per format."""
