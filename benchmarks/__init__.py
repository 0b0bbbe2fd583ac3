"""Speed, measured on generated data. `make bench` runs every module here."""
