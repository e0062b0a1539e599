"""The `survindex` command. Heavy libraries load inside the commands, so that --help is instant."""

import atexit
import gc
import io
import sys

import click

from survindex.cli.analyses import check, follow_up, index, survival, trace
from survindex.cli.jobs import demo, init, report, run, simulate
from survindex.cli.popmort import popmort
from survindex.cli.weights import weights


@click.group(
    commands=[check, demo, follow_up, index, init, popmort, report, run, simulate, survival, trace, weights],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(package_name="survindex")
def main() -> None:
    """Net survival and the all-cancers survival index, for cancer registries.

    To see it work, run: survindex demo --out demo
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows code page lacks most letters
    # With the usual settings, collecting garbage takes a tenth of a short run, much of it on the way out.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
