"""Tell a file's format by its content, and say what to do with one that is not read."""

import re
import zipfile
from pathlib import Path

from estimator.errors import InputError
from estimator.io.text import open_text

SAVE_AS_NPZ = 'np.savez("log.npz", t=t, gyro=gyro, acc=acc, q=q, dq=dq, tau=tau), with arrays of numbers'
PICKLE = f"a pickle, which could run code and is never loaded; where you trust it, load it and call {SAVE_AS_NPZ}"
_BINARY = {b"PAR1": "parquet", b"\x93NUMPY": "npz"}
_REFUSED = {
    **dict.fromkeys((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05", b"(dp0", b"(lp0"), PICKLE),
    b"\x89HDF": f"an HDF5 file; read it with h5py, and call {SAVE_AS_NPZ}",
    b"MATLAB": f"a MATLAB file; use writetable, or read it with scipy.io.loadmat and call {SAVE_AS_NPZ}",
    b"ARROW1": "an Arrow or Feather file; save it as Parquet or CSV",
    b"\xed\xa1\xda\x01": "an LCM log; decode its messages, and save them as CSV",
    b"\xd4\xc3\xb2\xa1": "a packet capture; record with ros2 bag, or with the live command",
    b"\xfd7zXZ": "packed with xz; unpack it, or pack it with gzip",
    b"BZh9": "packed with bzip2; unpack it, or pack it with gzip",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it",
}


def format_of(path: Path) -> str:
    """ "npz", "parquet", "jsonl" or "csv", of a file that is not a bag."""
    with path.open("rb") as file:
        head = file.read(512)
    for table in (_BINARY, _REFUSED):
        for mark in (mark for mark in table if head.startswith(mark)):
            if table is _REFUSED:
                raise InputError(f"{path} is {table[mark]}")
            return table[mark]
    if head[257:262] == b"ustar":
        raise InputError(f"{path} is a tar archive; unpack it")
    if head.startswith(b"PK\x03\x04") and (kind := _zipped(path)):
        return kind
    with open_text(path) as text:
        try:
            start = re.sub(r"(?m)^\s*(#|//|```).*", "", text.read(2000)).lstrip()
        except EOFError:
            start = ""
    if start.startswith(("[", "{\n")) and start.lstrip("[ \n\t").startswith("{"):
        raise InputError(f"{path} is one JSON document; save it as JSON Lines, with one sample's object on each line")
    if start.startswith(("head:", "header:")):
        raise InputError(f"{path} is the YAML that ros2 topic echo prints; add --csv to that command, or record a bag")
    return "jsonl" if start.startswith("{") else "csv"


def _zipped(path: Path) -> str:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except zipfile.BadZipFile:
        if path.suffix.lower() == ".npz":
            raise InputError(f"{path} is an npz that is cut short or damaged; save it again") from None
        return ""
    if any(name.endswith(".pkl") for name in names):
        raise InputError(f"{path} is a PyTorch file, and so {PICKLE}")
    return "npz" if any(name.endswith(".npy") for name in names) else ""
