"""Bootstrap calibration (Menssen et al. 2025, section 3.3)."""
