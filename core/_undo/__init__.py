"""Taking an import back. `capture` keeps a journal of what it writes, and `reverting` plays that journal backwards."""
