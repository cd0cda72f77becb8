"""What every layer uses: errors, options, files, threads and kernel helpers."""
