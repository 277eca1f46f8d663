"""What a start is built from, and what it must satisfy."""
