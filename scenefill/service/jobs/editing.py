"""A job that retargets or reshuffles. Its alternatives differ by their seeds."""

from dataclasses import replace

from scenefill.arrays import Box
from scenefill.editing.editor import Editor, load_editor
from scenefill.editing.edits import Edit, with_model
from scenefill.images.formats.png import PngEncoder
from scenefill.images.picture import Picture
from scenefill.output.previews import CloseUps
from scenefill.query.workers import ONE_WORKER_PIXELS, Workers
from scenefill.service.forms import ANY_SIZE, EDITS
from scenefill.service.http_errors import in_words
from scenefill.service.jobs.publishing import add_result
from scenefill.service.models import Job, Rectangle, Result
from scenefill.service.stored.chains import image_of
from scenefill.service.stored.layers import close_up_file, layer_file
from scenefill.service.stored.pictures import uploads_of
from scenefill.service.stored.storage import Storage


def edit_job(storage: Storage, job: Job, workers: Workers, no_models: bool) -> dict[str, object]:
    """Carry out a job's edit, and return the job's last changes."""
    form, notices = EDITS[job.kind](**job.settings), list[str]()
    edit, mask = form.edit(), next(iter(uploads_of(storage, job).values()), None)
    editor = load_editor(edit, image_of(storage, job), mask, ANY_SIZE, notices.append)
    edit = with_model(edit, notices.append, no_models=no_models)
    storage.update(job.id, lambda _: {"stage": job.kind, "expected": form.top})
    edits = [replace(edit, seed=edit.seed + number) for number in range(form.top)]
    is_large = editor.picture.colour[..., 0].size > ONE_WORKER_PIXELS
    for number, (picture, said) in enumerate(
        workers.map(_apply, editor, edits, in_turn=is_large), 1
    ):
        whole = Box(0, 0, *picture.shape)
        files = {
            layer_file(number): PngEncoder(picture.stacked(), picture.metadata)([]),
            close_up_file(number): CloseUps(picture)([]),
        }
        result = Result(id=number, method=job.kind, box=Rectangle(**whole.as_record()))
        add_result(storage, job.id, result, files)
        notices += said
    return {"notices": [in_words(notice) for notice in dict.fromkeys(notices)]}


def _apply(editor: Editor, edit: Edit) -> tuple[Picture, list[str]]:
    notices: list[str] = []
    return editor.apply(edit, notices.append), notices
