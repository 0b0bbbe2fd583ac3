"""Tokens, single sign-on, and ending a user's access. Settings import `options`, so this file imports nothing."""
