"""What all compiled code is built from: decorators, ring buffers and vector arithmetic."""
