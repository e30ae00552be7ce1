"""Run a module with the Python in .venv, which Windows keeps in another folder."""

import os
import subprocess
import sys
from pathlib import Path

python = Path(".venv", "Scripts/python.exe" if os.name == "nt" else "bin/python")
if not python.exists():
    sys.exit("There is no .venv. Run `make install` first.")
sys.exit(subprocess.call([python, "-m", *sys.argv[1:]]))
