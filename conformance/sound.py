"""Prints the digest of a stream's sound, as spec/sound.md defines it."""

import argparse
import sys
import zlib
from collections.abc import Iterator
from contextlib import closing

from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.bitstream.sound_reader import read_chunks
from d2gvcodec.bitstream.sound_syntax import MAX_SAMPLES
from d2gvcodec.errors import D2gvError
from d2gvcodec.files import Location, open_bytes


def sound_digest(location: Location) -> Iterator[str]:
    with closing(open_bytes(location)) as source:
        stream = StreamReader(source)
        stream.take_prefix()
        if sound := stream.header.sound:
            yield " ".join(map(str, ["channels", sound.channels.count, *sound.channels.mapping])) + "\n"
        for chunk in read_chunks(stream, range(MAX_SAMPLES)):
            lack = "damaged" if chunk.damage else "absent"
            content = f"{zlib.crc32(b''.join(chunk.packets)):08x}" if chunk.packets else lack
            yield f"{chunk.number} {chunk.time} {chunk.count} {chunk.heard.start} {chunk.heard.stop} {content}\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stream")
    try:
        sys.stdout.writelines(sound_digest(parser.parse_args().stream))
    except BrokenPipeError:
        pass
    except (D2gvError, OSError) as error:
        sys.exit(f"sound.py: {error}")


if __name__ == "__main__":
    main()
