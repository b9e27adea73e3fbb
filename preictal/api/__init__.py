"""What `import preictal` offers. The commands call the same functions."""
