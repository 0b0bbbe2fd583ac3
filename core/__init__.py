"""What every app uses: jobs, table reading, validation, roles, page furniture and the chart theme."""
