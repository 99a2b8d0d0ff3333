"""What every room may use: errors, limits, threads, metering and atomic writes."""
