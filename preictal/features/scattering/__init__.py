"""Wavelet scattering."""
