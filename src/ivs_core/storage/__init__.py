"""What is written to files, and the saved run that is read back."""
