"""Run the examples of the manual's pages in the current folder: their blocks of `sh` and of `python`, in order.

Usage: python .ci/run_manual.py PAGE.md...
"""

import re
import subprocess
import sys
from pathlib import Path

for page in map(Path, sys.argv[1:]):
    for language, code in re.findall(r"(?ms)^```(sh|python)\n(.*?)^```", page.read_text("utf-8")):
        print(f"== {page.name}: {code.splitlines()[0]}", flush=True)
        interpreter = ["bash", "-e"] if language == "sh" else [sys.executable]
        subprocess.run([*interpreter, "-c", code], check=True)
