"""What each half of the app adds to the site: jobs, imports, exports, links, panels and modes."""
