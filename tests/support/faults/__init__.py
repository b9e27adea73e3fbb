"""What goes wrong at a bedside: full disks, kills, stalls and drifting clocks."""
