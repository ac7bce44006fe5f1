"""The method: dual control for exploration and exploitation."""
