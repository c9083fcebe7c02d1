"""The machine's own browsers, under Playwright. Each function gives None if its browser is not on the PATH."""

import os
import shutil

CHROMIUM_FLAGS = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-gpu-compositing"]
CHROMIUM_FLAGS += ["--disable-quic", "--disable-sync", "--disable-background-networking", "--disable-component-update"]
FIREFOX_PREFERENCES = {"webgl.force-enabled": True, "media.autoplay.default": 1}  # 1 is its users' default


def launch_chromium(playwright):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    sandbox = hasattr(os, "geteuid") and os.geteuid() != 0  # Chromium has none for root
    return program and playwright.chromium.launch(
        executable_path=program, args=CHROMIUM_FLAGS, chromium_sandbox=sandbox
    )


def launch_firefox(playwright):
    """With a window, since it has no WebGL without one."""
    program = shutil.which("firefox") or shutil.which("firefox-esr")
    return program and playwright.firefox.launch(
        channel="moz-firefox", executable_path=program, headless=False, firefox_user_prefs=FIREFOX_PREFERENCES
    )
