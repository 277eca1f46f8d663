"""The one-step rule for Lagrangians with higher derivatives, which it takes as coordinates."""
