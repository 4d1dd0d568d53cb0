"""The outcomes so far, on disk: a line of JSON that names the sweep, then one with a checksum for each sample."""

import hashlib
import json
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bifurcation import __version__
from bifurcation.formats.output import write_atomically
from bifurcation.formats.text import FileError
from bifurcation.frozen import Array
from bifurcation.results.document import plain_fields
from bifurcation.uncertainty.job import Job
from bifurcation.uncertainty.outcome import Outcome

_KIND = "bifurcation sweep checkpoint"
_LONGEST_HEADER = 4096


class Checkpoint:
    def __init__(self, path: Path, job: Job, values: Mapping[str, Array]) -> None:
        self.path = path
        self.identity = {
            "version": __version__,
            "model": _digest(job.model.to_dict()),
            "set of samples": _digest({name: hashlib.sha256(v.tobytes()).hexdigest() for name, v in values.items()}),
            "range, quantity or choice of cycles": _digest([job.ranges, job.quantity, job.cycles, job.with_r0]),
        }

    def resume(self) -> dict[int, Outcome]:
        """The outcomes in the file, which is made if it is new. A half-written last line is cut off."""
        try:
            if self.path.exists() and not self.path.is_file():
                raise FileError("this is a folder or a device, not a file", self.path)
            if not self.path.exists() or not self.path.stat().st_size:
                write_atomically(self.path, json.dumps({"kind": _KIND, **self.identity}) + "\n")
            with self.path.open("r+b") as file:
                self._check_header(file.readline(_LONGEST_HEADER))
                outcomes, sound = {}, file.tell()
                for number, line in enumerate(iter(file.readline, b""), start=2):
                    if (outcome := _read_record(line)) is not None:
                        outcomes[outcome.index], sound = outcome, file.tell()
                    elif file.read(1):
                        raise FileError(
                            "this record is damaged; delete the line to compute it again", self.path, number
                        )
                file.truncate(sound)
        except OSError as error:
            raise FileError(f"cannot be used as a checkpoint: {error.strerror}", self.path) from None
        return outcomes

    def add(self, outcome: Outcome) -> None:
        record = plain_fields(outcome)
        try:
            with self.path.open("ab") as file:
                file.write(json.dumps([_checksum(record), record]).encode() + b"\n")
        except OSError as error:
            raise FileError(f"cannot be written: {error.strerror}", self.path) from None

    def _check_header(self, line: bytes) -> None:
        try:
            header = json.loads(line)
        except (ValueError, RecursionError):
            header = None
        if not isinstance(header, dict) or header.get("kind") != _KIND or not line.endswith(b"\n"):
            raise FileError("this file is not a sweep's checkpoint, so it was left alone; name another", self.path)
        for part, expected in self.identity.items():
            if header.get(part) != expected:
                raise FileError(f"this is the checkpoint of a sweep with another {part}; name another file", self.path)


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, default=float).encode()).hexdigest()


def _checksum(record: Any) -> int:
    return zlib.crc32(json.dumps(record).encode())


def _read_record(line: bytes) -> Outcome | None:
    try:
        checksum, record = json.loads(line)
        return Outcome.from_dict(record) if line.endswith(b"\n") and checksum == _checksum(record) else None
    except (ValueError, TypeError, KeyError, RecursionError):
        return None
