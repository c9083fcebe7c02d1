"""d2gv-play: a stream in the browser."""

import threading
import webbrowser
from contextlib import closing, suppress
from pathlib import Path

import click

from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.cli.common import command, run, say
from d2gvcodec.errors import OptionError
from d2gvcodec.files import is_address, open_bytes
from d2gvcodec.player.server import SiteServer
from d2gvcodec.player.site import export, site_of

NAME = "d2gv-play"
EXAMPLES = [
    (f"{NAME} out.d2gv", "Play it in the browser, until Ctrl-C."),
    (f"{NAME} out.d2gv --export site", "Write the same page for any web server."),
]


@command(NAME, examples=EXAMPLES)
@click.argument("source", metavar="FILE")
@click.option("--export", "folder", metavar="DIR", help="Write a static site to this new or empty folder, and exit.")
@click.option("--port", type=click.IntRange(1, 65535), metavar="N", help="Serve on this port.  [default: a free one]")
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
def play(source: str, folder: str | None, port: int | None, no_browser: bool) -> None:
    """Play FILE, a .d2gv stream or any prefix of one, in the browser.

    The page has a slider for the byte budget and a choice of size, and shows the bytes fetched. It is served to this
    machine alone, and no other file can be reached.

    Exit status: 0 done, 1 failed, 2 wrong usage.
    """
    if folder is not None and port is not None:
        raise OptionError("--export serves nothing, so it takes no --port")
    site = site_of(_checked(source))
    if folder is not None:
        export(site, Path(folder))
        say(NAME, f"wrote {folder}; put it on a web server, and open its index.html from there")
        return
    with SiteServer(site, port or 0) as server, suppress(KeyboardInterrupt):
        say(NAME, f"serving {source}; Ctrl-C stops")
        print(server.address, flush=True)
        if not no_browser:
            # Some browsers return only when they are closed, and need the server meanwhile.
            threading.Thread(target=_open_browser, args=[server.address], daemon=True).start()
        server.serve_forever()


def _checked(source: str) -> Path:
    path = Path(source)
    if source == "-" or is_address(source) or (path.exists() and not path.is_file()):
        raise OptionError(f"{source}: only an ordinary file can be played")
    with closing(open_bytes(source)) as data:
        StreamReader(data)  # refuses what is not a stream
    return path


def _open_browser(address: str) -> None:
    if not webbrowser.open(address):
        say(NAME, "found no browser; open the address in one")


def main() -> None:
    run(play)


if __name__ == "__main__":
    main()
