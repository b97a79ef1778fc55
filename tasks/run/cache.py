"""Work kept from earlier runs, under keys that are digests of all that the work depended on."""

import hashlib
import io
import pickle
from contextlib import suppress
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

from ...estimators.ages import Accounts
from ...structures import results
from ...structures.accounts import EstimateWithAccounts, ProjectedEstimate, ProjectedFlows
from ...structures.use_record import UseRecord
from ...study import errors
from ...study.keys import strict


def _is_result_type(kind: object) -> bool:
    return is_dataclass(kind) and kind.__module__ == results.__name__


_OURS = (errors.Finding, strict.Reference, UseRecord)
_ALLOWED = {
    *((kind.__module__, kind.__name__) for kind in _OURS),
    *((results.__name__, name) for name, kind in vars(results).items() if _is_result_type(kind)),
    *((kind.__module__, kind.__name__) for kind in (EstimateWithAccounts, Accounts, ProjectedEstimate, ProjectedFlows)),
    *(("numpy", name) for name in ("dtype", "ndarray")),
    *(("numpy._core.multiarray", name) for name in ("_reconstruct", "scalar")),
    ("numpy._core.numeric", "_frombuffer"),
}


class _DataOnly(pickle.Unpickler):
    """Output folders are passed around, so nothing in one may name code to run."""

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) not in _ALLOWED:
            raise pickle.UnpicklingError(f"{module}.{name} is not data")
        return super().find_class(module, name)


class Cache:
    """An entry that is absent, damaged or filed under another key is a miss, and the work is done again.

    Without a folder, nothing is kept.
    """

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._used: set[str] = set()

    def get(self, key: str) -> Any | None:
        if self._folder is None:
            return None
        self._used.add(key)
        with suppress(OSError, pickle.UnpicklingError), (self._folder / key).open("rb") as file:
            seal, data = file.read(hashlib.sha256().digest_size), file.read()
            if seal == _seal(key, data):
                return _DataOnly(io.BytesIO(data)).load()
        return None

    def put(self, key: str, value: object) -> None:
        """Keeps a value if it can. A failure to write is ignored, since the work can be done again."""
        if self._folder is None:
            return
        self._used.add(key)
        data, path = pickle.dumps(value, protocol=5), self._folder / key
        try:
            self._folder.mkdir(exist_ok=True)
            with path.open("wb") as file:
                file.writelines([_seal(key, data), data])
        except OSError:
            _remove(path)

    def drop_unused(self) -> None:
        for path in self._folder.glob("*") if self._folder else []:
            if path.name not in self._used:
                _remove(path)


def _seal(key: str, data: bytes) -> bytes:
    seal = hashlib.sha256(key.encode())
    seal.update(data)
    return seal.digest()


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
