"""What every API route shares, and the routes for jobs and imports."""
