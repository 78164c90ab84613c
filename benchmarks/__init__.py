"""Speed, memory and calibration measurements. Each module's first line gives its command."""
