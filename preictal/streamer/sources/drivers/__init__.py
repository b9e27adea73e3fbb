"""The code that talks to BrainFlow, LSL and serial ports."""
