"""Rules: ways to approximate the action over one step."""
