"""What a user who is limited to some bridges may change, in every app, and how the pages show it."""
