"""The first release's source, to time beside today's."""

import shutil
import subprocess
from pathlib import Path

from page import ROOT

FIRST_RELEASE = "2e9172c"


def unpack_first_release(work):
    """A folder within `work` from which Python imports that release."""
    archive, source = Path(work, "first_release.zip"), Path(work, "first_release")
    subprocess.run(["git", "archive", "--output", archive, FIRST_RELEASE], cwd=ROOT, check=True)
    shutil.unpack_archive(archive, source)
    return source
