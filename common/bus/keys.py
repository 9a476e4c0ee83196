"""CURVE keys: ZeroMQ certificates named after their nodes, NAME.key and NAME.key_secret."""

import os
import tempfile
from pathlib import Path

import zmq
import zmq.utils.z85

from common.errors import InputError
from common.names import title

KEY_FORMAT = 1
PUBLIC, SECRET = ".key", ".key_secret"


def make_keys(folder: Path, names: list[str]) -> list[str]:
    """Make a pair for each name that has none, and return those names. Nothing is overwritten."""
    from zmq.auth import create_certificates

    def has_key(name: str) -> bool:
        return any(os.path.lexists(folder / f"{name}{kind}") for kind in (PUBLIC, SECRET))

    made = [name for name in names if not has_key(name)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Only we can enter the temporary folder, so a secret is never readable by others.
        with tempfile.TemporaryDirectory(dir=folder) as private:
            for name in made:
                about = {"name": name, "format": str(KEY_FORMAT)}
                public, secret = map(Path, create_certificates(private, name, about))
                for path, mode in ((secret, 0o600), (public, 0o644)):
                    path.chmod(mode)
                    path.rename(folder / path.name)
    except OSError as error:
        raise InputError(f"Cannot write keys in {folder}: {error.strerror}.") from None
    return made


class Keyring:
    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError(f"--keys {folder} is not a folder. Make it with `yawcast keys`.")
        self.folder = folder

    def public(self, name: str) -> bytes:
        return self._load(name, PUBLIC)

    def secret(self, name: str) -> bytes:
        return self._load(name, SECRET)

    def _load(self, name: str, kind: str) -> bytes:
        from zmq.auth import load_certificate

        path = self.folder / f"{name}{kind}"
        if not path.is_file():
            raise InputError(
                f"{path} is missing: this host needs that key of {title(name)}. Copy it from the"
                " folder that `yawcast keys` made."
            )
        try:
            key = load_certificate(path)[kind == SECRET] or b""
            if len(zmq.utils.z85.decode(key)) == 32:
                return key
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        except Exception:  # The text of the error could quote the secret.
            pass
        raise InputError(f"{path} holds no valid key. Copy it again.")
