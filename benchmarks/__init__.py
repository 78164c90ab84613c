"""Speed, memory and calibration measurements. docs/performance.md lists the commands."""
