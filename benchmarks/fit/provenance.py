"""What every fitted file says of how it was made."""

import subprocess
import sys
from pathlib import Path


def made_by(seeds, data=None):
    """The running command, its seeds and data, and the commit, which is marked if code changed."""

    def git(*words):
        folder = Path(__file__).parent
        return subprocess.run(["git", *words], cwd=folder, capture_output=True, text=True).stdout

    module = getattr(sys.modules["__main__"].__spec__, "name", "unknown")
    words = [word if "/" not in word else Path(word).name for word in sys.argv[1:]]
    commit = git("rev-parse", "--short", "HEAD").strip() or "unknown"
    changed = git("status", "--porcelain", "-uno", "--", ":/*.py")
    return {
        "command": " ".join(["python -m", module, *words]),
        "seeds": seeds,
        **({"data": data} if data else {}),
        "commit": commit + (" with changes" if changed else ""),
    }
