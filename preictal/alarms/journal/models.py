"""Copies of the models that a monitor has run, so that its journal can be judged later."""

import hashlib
from pathlib import Path

from preictal.files import atomic_path


def model_id(data: bytes) -> str:
    """Of the file alone, whatever its name and the settings."""
    return hashlib.sha256(data).hexdigest()[:16]


def keep_model(state_dir: Path, name: str, data: bytes) -> None:
    """Raises OSError or InputError if it cannot."""
    if kept_model(state_dir, model_id(data)) is None:
        folder = state_dir / "models" / model_id(data)
        folder.mkdir(parents=True, exist_ok=True)
        with atomic_path(folder / Path(name).name.lstrip(".")) as partial:
            partial.write_bytes(data)


def kept_model(state_dir: Path, identifier: str) -> Path | None:
    folder = state_dir / "models" / identifier
    return next(folder.glob("[!.]*"), None) if identifier.isalnum() else None
