# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading SigMF recordings."""

import json
import tarfile
import zipfile
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from ..._aliases import moved_names
from ...support.libraries import library
from ..binary import check_packing, damaged
from ..contents import Contents, check_channels, warn, warn_of_segments
from ..recording import CHUNK_LENGTH, Recording, Samples

MAX_METADATA_BYTES = 2**30
PREFIX = "loam:"


def read(path: Path) -> Contents:
    is_archive = ".sigmf" in (path.suffix, Path(path.stem).suffix) and "-" not in path.suffix
    try:
        return _contents(path, _open_archive(path) if is_archive else _open_pair(path))
    except (TypeError, KeyError, AttributeError) as error:  # JSON can hold any type anywhere.
        fault = "lacks" if isinstance(error, KeyError) else "is not as SigMF asks:"
        raise damaged(path, f"its metadata {fault} {error}") from error


def _contents(path: Path, file: Any) -> Contents:
    sigmf = library("sigmf", "SigMF")
    info = file.get_global_info()
    # The package would hash an archive's wrapping too.
    if "core:sha512" in info and path.suffix != ".sigmf":
        try:
            file.calculate_hash()
        except sigmf.error.SigMFFileError:
            warn(f"{path} fails its checksum: it was changed or cut short")
    warn_of_segments(path, 1 + sum(not _goes_on(*pair) for pair in pairwise(file.get_captures())))
    if any(segment.get("core:header_bytes") for segment in file.get_captures()[1:]):
        raise ValueError(f"{path} has headers between its samples: save it as plain SigMF")
    count = int(info["core:num_channels"])
    check_channels(path, count)
    kind = sigmf.sigmffile.dtype_info(info["core:datatype"])

    def chunks(chosen: list[int]) -> Iterator[Samples]:
        for done in range(0, file.sample_count, CHUNK_LENGTH):
            samples = file.read_samples(done, min(CHUNK_LENGTH, file.sample_count - done))
            yield samples.reshape(-1, count)[:, chosen]

    rate = None if (stated := info.get("core:sample_rate")) is None else float(stated)
    facts = file.sample_count, kind["is_complex"], rate, 1.0 if kind["is_fixedpoint"] else None
    names, fields = [""] * count, _our_fields(path, info)
    return Contents(names, names, lambda i: Recording(partial(chunks, i), *facts, fields=fields))


def _goes_on(one: Mapping[str, Any], after: Mapping[str, Any]) -> bool:
    """Whether a segment shows that no sample was lost before it, and that the tuning stayed."""
    lost = [s.get("core:global_index", 0) - s.get("core:sample_start", 0) for s in (one, after)]
    is_whole = "core:global_index" in after and lost[0] == lost[1]
    return is_whole and after.get("core:frequency") in (None, one.get("core:frequency"))


def _open_archive(path: Path) -> Any:
    """The package unpacks a compressed one into memory."""
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as zipped:
            check_packing(path, sum(member.file_size for member in zipped.infolist()))
    else:
        with tarfile.open(path) as archive:
            for member in archive:
                check_packing(path, member.offset_data + member.size)
    return library("sigmf", "SigMF").fromarchive(str(path), skip_checksum=True)


def _open_pair(path: Path) -> Any:
    sigmf = library("sigmf", "SigMF")
    meta = sigmf.sigmffile.get_sigmf_filenames(path)["meta_fn"]
    if not meta.is_file():
        raise ValueError(f"{meta} is missing: keep a recording's two files together")
    if meta.stat().st_size > MAX_METADATA_BYTES:
        raise ValueError(f"{meta} is over {MAX_METADATA_BYTES >> 30} GiB: remove its annotations")
    # Annotations are not needed here, and as objects they take ten times their size on disk.
    metadata = json.loads(
        meta.read_bytes(), object_hook=lambda item: None if "core:sample_count" in item else item
    )
    metadata |= {"annotations": [], "captures": list(filter(None, metadata.get("captures", [])))}
    data = sigmf.sigmffile.get_dataset_filename_from_metadata(meta, metadata)
    if data is None or not data.stat().st_size:
        data = meta.with_suffix(".sigmf-data")
        raise ValueError(f"{data} is missing or empty: keep a recording's two files together")
    return sigmf.SigMFFile(metadata=metadata, data_file=data, skip_checksum=True)


def _our_fields(path: Path, info: Mapping[str, Any]) -> dict[str, Any]:
    for extension in info.get("core:extensions", []):
        if extension["name"] == "loam" and not extension["version"].startswith("1."):
            warn(f"{path} is from a newer gr-loam: its settings are ignored")
            return {}
    return {key.removeprefix(PREFIX): info[key] for key in info if key.startswith(PREFIX)}


__getattr__ = moved_names(__name__)
