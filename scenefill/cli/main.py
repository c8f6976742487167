"""The `scenefill` command, and how its errors reach the terminal."""

import os
import signal
import sys

import click

from scenefill.cli.complete_command import complete
from scenefill.cli.database_commands import ingest, search
from scenefill.cli.demo_command import demo
from scenefill.cli.edit_commands import reshuffle, retarget
from scenefill.cli.models_command import models
from scenefill.cli.server_commands import review, serve
from scenefill.cli.terminal import say, show_notices
from scenefill.cli.upkeep_commands import compact, info, remove, upgrade, verify
from scenefill.errors import ScenefillError, cause_of
from scenefill.process import collect_garbage_seldom, keep_freed_memory, repeat_lost_interrupts
from scenefill.version import __version__


@click.group(
    commands=[
        demo,
        ingest,
        info,
        verify,
        remove,
        compact,
        upgrade,
        search,
        complete,
        retarget,
        reshuffle,
        serve,
        review,
        models,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="scenefill")
def scenefill() -> None:
    """Fill holes in photographs from a photo collection, or from the photo itself.

    \b
    Example:
      scenefill ingest ~/Pictures --db db
      scenefill complete photo.jpg --mask mask.png --db db --out out
    """


def main() -> None:
    # Matrices here are tiny, and idle BLAS threads would spin on the workers' cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # stop the workers too
    repeat_lost_interrupts()
    keep_freed_memory()
    collect_garbage_seldom()
    show_notices()
    try:
        sys.exit(scenefill(prog_name="scenefill", standalone_mode=False))
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(error.exit_code)
    except click.ClickException as error:
        context = getattr(error, "ctx", None)
        command = context.command_path if context else "scenefill"
        say(f"Error: {error.format_message()} See `{command} --help`.")
        sys.exit(error.exit_code)
    except click.Abort:
        say("Stopped. What was stored is kept; run the same command to go on.")
        sys.exit(130)
    except ScenefillError as error:
        say(f"Error: {error}")
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        say(f"Error: {place}{cause_of(error)}")
        sys.exit(1)
