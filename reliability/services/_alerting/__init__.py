"""What happens to alerts once they are raised: their order, their summaries, and their end."""
