"""The forms, which validate for the API too."""
