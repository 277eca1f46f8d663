"""Many runs of one scheme as arrays: their march through the compiled runner, and their result."""
