"""The commands that list the pretrained models and fetch them ahead of time."""

from pathlib import Path

import click

from scenefill.cli import options
from scenefill.cli.terminal import show
from scenefill.files import printable
from scenefill.models.folder import file_of, is_here, models_folder
from scenefill.models.table import MODELS

_PATIENCE = 60.0  # seconds of silence from the hub, since here there is nothing to go on without


@click.group(invoke_without_command=True)
@click.pass_context
def models(context: click.Context) -> None:
    """List the pretrained models, and say which are here.

    Each is downloaded when it is first needed. SCENEFILL_MODELS names another folder for them.

    \b
    Example:
      scenefill models
    """
    if context.invoked_subcommand:
        return
    for model in MODELS.values():
        state = "here" if is_here(model) else "damaged" if file_of(model).exists() else "not here"
        show(f"{model.name:15} {model.megabytes:4} MB  {model.licence}  {state:9} {model.job}")
    show(f"Their folder is {printable(models_folder())}")


@models.command()
@click.option(
    "--to",
    "folder",
    type=options.PATH,
    metavar="DIR",
    help="Put them here, as for a machine with no network.  [default: where they are used]",
)
def download(folder: Path | None) -> None:
    """Download all the models that are missing or damaged.

    \b
    Example:
      scenefill models download --to models
    """
    from scenefill.models.fetching import fetch

    for model in MODELS.values():
        fetch(model, folder, patience=_PATIENCE)
    place = printable((folder or models_folder()).resolve())
    show(f"All the models are in {place}" + ("; name it in SCENEFILL_MODELS" if folder else ""))
