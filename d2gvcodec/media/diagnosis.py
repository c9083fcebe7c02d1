"""Says what a file is, when it is not a video that can be read."""

import os
import re
import shlex

HEAD_BYTES = 4096
_RAW_EXTENSIONS = (".yuv", ".raw", ".rgb", ".nv12", ".i420")
_PLAYLIST = re.compile(rb"(\xef\xbb\xbf)?\s*(#EXTM3U|ffconcat |v=0\s|\[playlist\]|(<\?xml[^>]*>\s*)?<MPD)")


def is_mp4(head: bytes) -> bool:
    return head[4:8] in (b"ftyp", b"moov", b"mdat", b"wide", b"free")


def is_text(head: bytes) -> bool:
    return not re.search(rb"[\x00-\x08\x0e-\x1a]", head) and "\ufffd" not in head.decode(errors="replace")[:-1]


def is_named_as_raw(name: str) -> bool:
    return name.lower().endswith(_RAW_EXTENSIONS)


def why_unreadable(name: str, head: bytes) -> str:
    """One line, from the file's name and its first bytes."""
    if not head:
        return f"{name}: is empty"
    if is_mp4(head):
        return f"{name}: is an MP4 or QuickTime file with no readable video; it may be cut short or still being written"
    if _PLAYLIST.match(head):
        return f"{name}: is a playlist, and the files and addresses in it are not opened; give the video itself"
    # With a folder in front, ffmpeg takes the name for neither an option nor a protocol.
    argument = shlex.quote(os.path.join(os.curdir, name)) if os.path.isfile(name) else "-"
    advice = f"ffmpeg -f rawvideo -pixel_format yuv420p -video_size WIDTHxHEIGHT -framerate 25 -i {argument} out.y4m"
    if is_named_as_raw(name):
        return f"{name}: is raw video, which does not say its size or format; convert it with: {advice}"
    if is_text(head):
        return f"{name}: is text, not video"
    return f"{name}: is damaged, or not in a known video format; if it is raw video, convert it with: {advice}"
