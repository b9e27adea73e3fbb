"""What every report is made of: the page's frame, figures and tables."""
