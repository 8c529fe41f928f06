"""The commands for someone's own photographs."""
