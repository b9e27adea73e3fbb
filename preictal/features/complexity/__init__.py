"""Statistical, entropy, fractal and spectral features."""
