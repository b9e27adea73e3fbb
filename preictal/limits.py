"""Sizes past which input is refused. Each is well above real use."""

MAX_CHANNELS = 512
MAX_RATE_HZ = 20_000.0
MAX_BEDS = 1_000
MAX_MODEL_BYTES = 256 * 2**20
MAX_MESSAGE_BYTES = 256 * 2**20
"""One frame between the monitor's processes: a window, or a model."""
MAX_EVENT_BYTES = 2**20
"""One event, or one request to the monitor."""
MAX_CONFIG_BYTES = 2**20
MAX_CONFIG_DEPTH = 16
"""Brackets within brackets, and the parts of a dotted key."""
MAX_CONFIG_WORD = 200
"""Characters in a number or a bare key."""
MAX_LABEL_FILE_BYTES = 32 * 2**20
"""A diary or another list of labels. For a spreadsheet, once it is unpacked."""
MAX_TABLE_ROWS = 100_000
MAX_TABLE_COLUMNS = 2_000
MAX_TABLE_CELLS = 2_000_000
MAX_HEADER_BYTES = 4 * 2**20
"""The header of a recording, or of one of its streams."""
MAX_ANNOTATIONS = 500_000
"""In one recording's file."""
