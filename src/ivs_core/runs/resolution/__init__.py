"""Whether the steps resolve the motion: a screen in the time loop, and reruns of its suspects."""
