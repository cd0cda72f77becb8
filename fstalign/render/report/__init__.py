"""The report page: its content as plain data, and the HTML, CSS and scripts that show it."""
