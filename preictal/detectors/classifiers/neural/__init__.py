"""The CNN and the LSTM."""
