"""The `survindex` command. Heavy libraries load inside the commands, so that --help is instant."""

import atexit
import gc
import io
import sys
from typing import Any

import click

from survindex.cli.follow_up import follow_up
from survindex.cli.index import demo, index, report, simulate
from survindex.cli.popmort import popmort
from survindex.cli.study import check, init, run
from survindex.cli.survival import survival
from survindex.cli.weights import weights


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")  # a Windows code page lacks most letters
        try:
            return super().invoke(ctx)
        except ValueError as error:
            from popmort.errors import InputError

            if isinstance(error, InputError):
                raise _BadInput(str(error)) from None
            raise


@click.group(
    cls=_Commands,
    commands=[check, demo, follow_up, index, init, popmort, report, run, simulate, survival, weights],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(package_name="survindex")
def main() -> None:
    """Net survival and the all-cancers survival index, for cancer registries.

    To see it work, run: survindex demo --out demo
    """
    # With the usual settings, collecting garbage takes a tenth of a short run, much of it on the way out.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
