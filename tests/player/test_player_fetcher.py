"""The order in which the player's requests start, with a source that the test answers."""

import json
import subprocess
from pathlib import Path

FETCHER = Path(__file__).parents[2] / "d2gvcodec/player/web/element/net/fetcher.js"
SCRIPT = f"""
    import {{ Fetcher }} from "{FETCHER.as_uri()}";
    const [asked, answers] = [[], []];
    const read = ({{ start, end }}) =>
      new Promise((resolve) => (asked.push(start), answers.push(() => resolve(new Uint8Array(end - start)))));
    const fetcher = new Fetcher({{ read }}, {{ changed() {{}}, failed(error) {{ throw error }} }});
    const spans = [0, 100, 200, 300].map((start) => ({{ start, end: start + 10, due: start % 200 === 100 }}));
    fetcher.want([...spans, {{ ...spans[1], due: false }}]);  // as chunks that share an index are
    const before = [...asked];
    for (const answer of answers) answer();
    await new Promise((resolve) => setTimeout(resolve));
    fetcher.want(spans.filter((span) => !fetcher.get(span)));
    console.log(JSON.stringify([before, asked]));
"""


def test_detail_waits_behind_what_is_due(node):
    done = subprocess.run(["node", "--input-type=module", "-e", SCRIPT], capture_output=True, text=True, check=True)
    assert json.loads(done.stdout) == [[0, 100, 300], [0, 100, 300, 200]]
