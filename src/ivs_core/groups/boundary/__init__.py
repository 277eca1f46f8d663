"""The function P_g whose differential a group element adds to L dx."""
