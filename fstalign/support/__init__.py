"""What every layer uses: errors, options, threads and the machine's limits."""
