"""Run the lessons and their solutions, and store each with its output. Give paths to run only some.

Charts are stored with few colours, which keeps the notebooks small.
"""

import base64
import io
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

_COLOURS = 64


def shrunk(picture: str) -> str:
    image = Image.open(io.BytesIO(base64.b64decode(picture))).convert("RGB")
    image.quantize(_COLOURS, Image.Quantize.FASTOCTREE).save(saved := io.BytesIO(), "PNG")
    return base64.b64encode(saved.getvalue()).decode()


def rebuild(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": path.parent}}
    NotebookClient(notebook, timeout=600, record_timing=False, resources=resources).execute()
    for cell in notebook.cells:
        for data in (output.get("data", {}) for output in cell.get("outputs", ())):
            if "image/png" in data:
                data["image/png"] = shrunk(data["image/png"])
    notebook.metadata["language_info"] = {"name": "python"}
    nbformat.write(notebook, path)
    print(f"{path}: {path.stat().st_size // 1000} kB", flush=True)


if __name__ == "__main__":
    folder = Path(__file__).parent
    every = sorted(folder.glob("*.ipynb")) + sorted(folder.glob("solutions/*.ipynb"))
    for path in [*map(Path, sys.argv[1:])] or every:
        rebuild(path)
