"""The files of a site that plays one stream."""

import json
import os
import shutil
from pathlib import Path

from d2gvcodec.files.atomic import OutputError, write_errors

WEB = Path(__file__).with_name("web")
PACKET = Path(__file__).parents[1] / "bitstream" / "packet"
PRIORS = {"priors.json": PACKET / "priors.json", "priors-v1.json": PACKET / "v1" / "priors.json"}
STREAM_NAME = "video.d2gv"
MEDIA_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".json": "application/json",
}

Site = dict[str, Path | bytes]  # by relative address


def site_of(stream: Path) -> Site:
    """The stream's own name goes only into title.json, which the page shows as text."""
    player = {path.relative_to(WEB).as_posix(): path for path in WEB.rglob("*") if path.suffix in MEDIA_TYPES}
    title = json.dumps({"title": stream.name}).encode()
    return {**player, **PRIORS, "title.json": title, STREAM_NAME: stream}


def export(site: Site, folder: Path) -> None:
    """Writes the site to a new or empty folder, whole or not at all."""
    with write_errors(folder):
        target = folder.resolve()
        exists = target.exists()
        if exists and (not target.is_dir() or any(target.iterdir())):
            raise OutputError(f"{folder}: exists and is not an empty folder; choose another name")
        # An existing folder stays itself, since it may be a mount or a shell's current folder.
        temporary = (target if exists else target.parent) / f".d2gv-play.{os.urandom(4).hex()}.part"
        temporary.mkdir()
        try:
            _write(site, temporary)
            if exists:
                for entry in list(temporary.iterdir()):
                    entry.rename(target / entry.name)
            else:
                temporary.rename(target)
        finally:
            shutil.rmtree(temporary, ignore_errors=True)


def _write(site: Site, folder: Path) -> None:
    for name, content in site.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, bytes):
            path.write_bytes(content)
        else:
            shutil.copyfile(content, path)
