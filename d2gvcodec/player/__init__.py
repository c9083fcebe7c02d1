"""The browser player: its JavaScript in web/, and the site and the server that d2gv-play makes of it."""
