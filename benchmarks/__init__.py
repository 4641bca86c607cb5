"""Studies that take too long to be tests: speed, memory and statistical calibration."""
