"""What each bridge is worth to its network."""
