"""A person's trailing history, against which features and margins are judged.

EEG drifts for hours at a time, so a fixed line between the classes soon lies in the wrong place.
History looks only at the past, and leaves out its last 40 minutes, so that the change before a
seizure does not become the norm. It takes one window a minute: the first that casts a vote.
"""

LAG_MIN = 40
