"""Group actions: their interface, their generators and flows, and their action on ζ."""
