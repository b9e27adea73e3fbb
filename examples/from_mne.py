# %% [markdown]
# # From an MNE recording to a verdict, a model and live alarms
#
# Run it as a script, or cell by cell in a notebook. The patient is simulated, with a change before
# each seizure that is far plainer than any in real EEG. Put your own `Raw` in its place.

# %%
import subprocess
import sys
import tempfile
from pathlib import Path

import preictal

scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)
simulate = [sys.executable, "-m", "preictal", "simulate", folder / "patient", "--hours=3"]
options = ["--preictal-min=3.5", "--channels=F7-T7,C3-P3,F8-T8", "--rate=128"]
onsets = [f"--onset-s={60 * minute}" for minute in (18, 43, 70, 94, 121, 146, 173)]
subprocess.run([*simulate, *options, *onsets], check=True)
raw = preictal.read(folder / "patient").to_mne()

# %% [markdown]
# Annotations that name a seizure are the labels. Keep the last stretch for the live run.

# %%
past = preictal.read(raw.copy().crop(0, 160 * 60))
future = raw.copy().crop(160 * 60)
print(past)

# %% [markdown]
# These seizures are under half an hour apart, so every span is cut to a fraction of its default,
# and one quick voter stands in for three. For real EEG, leave the settings out.

# %%
settings = {
    "detector.features": ["bandpower"],
    "window.length_s": 10,
    "timing.horizon_min": 0.5,
    "timing.occurrence_min": 3,
    "timing.postictal_min": 2,
    "timing.lead_gap_min": 10,
    "timing.interictal_margin_min": 5,
    "alarm.vote_window_min": 0.5,
}
result = preictal.evaluate(past, settings=settings)
print(result.summary)
print(result.to_dataframe()[["time", "predicted", "warning_time_s"]])
figure = result.plot()

# %% [markdown]
# The model is fitted on all of the past, and carries the verdict of that test.

# %%
preictal.train(past, settings=settings).save(folder / "me.model")

# %% [markdown]
# A monitor now plays the unseen stretch. For a board, give "cyton:/dev/ttyUSB0" and no speed.

# %%
with preictal.Monitor(future, model=folder / "me.model", speed="max") as monitor:
    for event in monitor:
        if event.type == "alarm":
            print(f"alarm: a seizure is due between {event.due_from} and {event.due_until}")
scratch.cleanup()
