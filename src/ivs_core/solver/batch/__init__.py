"""Many runs of one scheme in machine code, from their starts to their ends."""
