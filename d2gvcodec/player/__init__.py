"""The browser player: its JavaScript in web/, and the site and the server that d2gv-play makes of it.

Read `web/d2gv-video.js` for the element, and `web/decoder/gop.js` for its decoder. In Python, `site.py` comes first.
"""
