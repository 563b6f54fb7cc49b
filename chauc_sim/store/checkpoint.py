"""Checkpoints: plain data as JSON, with its arrays beside it in one NumPy archive. No pickles."""

import io
import json
import zipfile
import zlib
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np

from chauc_sim.scenario.events import Event
from chauc_sim.support import typed
from chauc_sim.support.errors import InputError
from chauc_sim.support.files import check_version

FORMAT_VERSION = 4


def checkpoint_bytes(state: dict[str, Any]) -> bytes:
    arrays: dict[str, Any] = {}
    text = json.dumps({"format_version": FORMAT_VERSION, "state": _encode(state, arrays, "state")})
    content = io.BytesIO()
    np.savez_compressed(content, state=np.frombuffer(text.encode(), dtype=np.uint8), **arrays)
    return content.getvalue()


def read_checkpoint(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            stored = json.loads(archive["state"].tobytes())
            check_version(path, stored.get("format_version"), FORMAT_VERSION)
            return dict(_decode(stored["state"], archive))
    except InputError:
        raise
    except (
        OSError,
        EOFError,
        ValueError,
        KeyError,
        RecursionError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(
            f"{path}: the checkpoint is damaged ({error}); delete it to go on from the one before"
        ) from None


def _encode(value: Any, arrays: dict[str, Any], path: str) -> Any:
    """Scalars and lists stand for themselves; all else is a table with one tag."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [_encode(item, arrays, path) for item in value]
    if isinstance(value, tuple):
        return {"tuple": _encode(list(value), arrays, path)}
    if isinstance(value, set):
        return {"set": _encode(sorted(value, key=repr), arrays, path)}
    if isinstance(value, dict):
        return {
            "dict": [_encode([key, item], arrays, f"{path}.{key}") for key, item in value.items()]
        }
    if isinstance(value, date):
        return {"datetime" if isinstance(value, datetime) else "date": value.isoformat()}
    if isinstance(value, Event):
        return {"event": value.to_data()}
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        arrays[name := f"array{len(arrays)}"] = value
        return {"array": name}
    raise InputError(
        f"{path}: a checkpoint holds numbers, text, times, lists, dicts and arrays, "
        f"not {type(value).__name__}"
    )


def _decode(value: Any, arrays: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    if tag == "event":
        return typed.build(Event, content, "event")
    if tag == "array":
        return arrays[content]
    readers: dict[str, Any] = {"date": date.fromisoformat, "datetime": datetime.fromisoformat}
    return (readers | {"tuple": tuple, "set": set, "dict": dict})[tag](_decode(content, arrays))
