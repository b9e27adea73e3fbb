"""The acquisition node: from a source or a recording to windows on the wire."""
