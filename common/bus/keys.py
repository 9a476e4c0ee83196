"""CURVE keys: ZeroMQ certificates named after their nodes, NAME.key and NAME.key_secret."""

import os
import tempfile
from pathlib import Path

import zmq
import zmq.utils.z85

from common.errors import InputError
from common.names import BS, EMULATOR, title

KEY_FORMAT = 1
PUBLIC, SECRET = ".key", ".key_secret"
HOSTS = "hosts"
_MODES = {PUBLIC: 0o644, SECRET: 0o600}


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
                for path in (secret, public):
                    path.chmod(_MODES[path.suffix])
                    path.rename(folder / path.name)
    except OSError as error:
        raise InputError(f"Cannot write keys in {folder}: {error.strerror}.") from None
    return made


def deal_keys(folder: Path, ues: list[str], ue_hosts: int) -> None:
    """Copy into `folder`/hosts/HOST just what each host needs, dealing the UEs out in turn."""
    servers = [BS, EMULATOR]
    hands = {BS: ([BS], [*servers, *ues]), EMULATOR: ([EMULATOR], [*servers, *ues])}
    hands |= {f"ue{host + 1}": (ues[host::ue_hosts], servers) for host in range(ue_hosts)}
    try:
        # An earlier deal may have been of other UEs. Only copies go, so no key is ever lost.
        dealt = [path for kind in (PUBLIC, SECRET) for path in folder.glob(f"{HOSTS}/*/*{kind}")]
        for copy in dealt:
            original = folder / copy.name
            if not original.is_file() or original.read_bytes() != copy.read_bytes():
                raise InputError(
                    f"{copy} is no copy of {original}, and keys are never overwritten."
                )
        for copy in dealt:
            copy.unlink()
        for host, (secrets, publics) in hands.items():
            (hand := folder / HOSTS / host).mkdir(parents=True, exist_ok=True)
            for names, kind in ((secrets, SECRET), (publics, PUBLIC)):
                for file in (f"{name}{kind}" for name in names):
                    key = (folder / file).read_bytes()
                    (hand / file).touch(_MODES[kind], exist_ok=False)
                    (hand / file).write_bytes(key)
    except OSError as error:
        raise InputError(f"Cannot deal the keys: {error.filename}: {error.strerror}.") from None


class Keyring:
    def __init__(self, folder: Path) -> None:
        if not os.path.isdir(folder):  # noqa: PTH112 (Path.is_dir raises if we may not look)
            raise InputError(f"--keys {folder} is not a folder. Make it with `yawcast keys`.")
        self.folder = folder

    def ues(self) -> list[str]:
        """The UEs whose secrets are here."""
        self.public(BS)  # An empty hand has this too, and a wrong folder does not.
        owners = (path.stem for path in self.folder.glob(f"[!.]*{SECRET}"))
        return sorted(set(owners) - {BS, EMULATOR})

    def public(self, name: str) -> bytes:
        return self._load(name, PUBLIC)

    def secret(self, name: str) -> bytes:
        return self._load(name, SECRET)

    def _load(self, name: str, kind: str) -> bytes:
        from zmq.auth import load_certificate

        path = self.folder / f"{name}{kind}"
        try:
            if not path.is_file():
                raise InputError(
                    f"{path} is missing: this host needs that key of {title(name)}. Copy it from"
                    " the folder that `yawcast keys` made."
                )
            key = load_certificate(path)[kind == SECRET] or b""
            if len(zmq.utils.z85.decode(key)) == 32:
                return key
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        except InputError:
            raise
        except Exception:  # The text of the error could quote the secret.
            pass
        raise InputError(f"{path} holds no valid key. Copy it again.")
