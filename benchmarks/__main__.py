"""Run every benchmark, or those named, each in a process of its own: python -m benchmarks [NAME...]"""

import os
import platform
import subprocess
import sys

NAMES = ("engines", "networks", "streets", "detours", "programme", "axles", "national", "workers")

print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
print("| Work | Measured | Target | |\n|---|---|---|---|", flush=True)
sys.exit(max(subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode for name in sys.argv[1:] or NAMES))
