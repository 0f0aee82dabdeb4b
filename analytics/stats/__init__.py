"""Every test, interval, permutation scheme and correction, and the rule for independent samples."""
