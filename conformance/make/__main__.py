import argparse
from pathlib import Path

from conformance.make import constructed, edited, encoded, faulty, panes
from conformance.make.vector import write_vector
from conformance.run import VECTORS

parser = argparse.ArgumentParser("python -m conformance.make", description="Makes the vectors that are missing.")
parser.add_argument("folder", nargs="?", type=Path, default=VECTORS)
folder = parser.parse_args().folder
folder.mkdir(parents=True, exist_ok=True)
for vector in (*constructed.VECTORS, *faulty.VECTORS, *panes.VECTORS, *edited.VECTORS, *encoded.VECTORS):
    if not (folder / vector.name).exists():
        write_vector(vector, folder / vector.name)
        print(vector.name, flush=True)
