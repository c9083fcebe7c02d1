"""Says what a file is, when it is not a video that can be read."""

import os
import re
import shlex

HEAD_BYTES = 4096
_RAW_EXTENSIONS = (".yuv", ".raw", ".rgb", ".nv12", ".i420")
_PLAYLIST = re.compile(rb"(\xef\xbb\xbf)?\s*(#EXTM3U|ffconcat |v=0\s|\[playlist\]|(<\?xml[^>]*>\s*)?<MPD)")
_CONVERT = "which cannot be read; convert it to PNG first"
_KNOWN_FORMATS = {
    rb"\xff\x0a|\0\0\0\x0cJXL ": f"JPEG XL, {_CONVERT}",
    rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<svg": f"an SVG drawing, {_CONVERT}",
    rb"%PDF-": f"a PDF document, {_CONVERT}",
    rb"II\*\0....CR|....ftypcrx |FUJIFILMCCD-RAW|IIR[OS]|IIU\0": f"a camera's raw photograph, {_CONVERT}",
    rb"PK\x03\x04|\x1f\x8b\x08|7z\xbc\xaf|Rar!|\xfd7zXZ|\x28\xb5\x2f\xfd": "a compressed archive; unpack it first",
    rb"D2GV": "a d2gv stream already; d2gv-decode turns it into video",
}


def is_mp4(head: bytes) -> bool:
    return head[4:8] in (b"ftyp", b"moov", b"mdat", b"wide", b"free")


def is_text(head: bytes) -> bool:
    return not re.search(rb"[\x00-\x08\x0e-\x1a]", head) and "\ufffd" not in head.decode(errors="replace")[:-1]


def is_named_as_raw(name: str) -> bool:
    return name.lower().endswith(_RAW_EXTENSIONS)


def unreadable_format(name: str, head: bytes) -> str | None:
    """One line that names the format, for a file that could not be read and is of a kind known for that."""
    if head[8:16] == b"WEBPVP8X" and int.from_bytes(head[20:21]) & 2:
        return f"{name}: is an animated WebP, which can be read only when it is whole, and with PyAV 19 or newer"
    known = (words for signature, words in _KNOWN_FORMATS.items() if re.match(signature, head, re.DOTALL))
    return next((f"{name}: is {words}" for words in known), None)


def why_unreadable(name: str, head: bytes) -> str:
    """One line, from the file's name and its first bytes."""
    if not head:
        return f"{name}: is empty"
    if known := unreadable_format(name, head):
        return known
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
