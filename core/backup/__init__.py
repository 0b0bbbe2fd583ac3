"""Backups: one zip of every table and attachment, which restores into either database and any later release."""
