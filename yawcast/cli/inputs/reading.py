"""What `yawcast motion` and `yawcast traffic` share: a reader's options as flags, and its notes."""

import inspect
import json
import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from common.errors import InputError
from common.recordings.options import MotionFile, PlayedFile, TrafficFile
from common.recordings.source import doubts

Spec = TypeVar("Spec", bound=PlayedFile)
Recording = TypeVar("Recording")
Command = TypeVar("Command", bound=Callable[..., None])
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]

# The keys whose flags take plain text, with its form.
_TEXT_FORMS = {
    "columns": "A,B,…",
    "position_columns": "X,Y,Z",
    "time_column": "COLUMN",
    "size_column": "COLUMN",
    "where": "COLUMN=VALUE",
}
_NO_FLAG = ("file", "start_spread_s")  # Only a cell has several UEs to spread.


def with_flags_of(model: type[PlayedFile]) -> Callable[[Command], Command]:
    """Replace a command's `**options` by a flag for each key of the scenario's table."""

    def decorate(command: Command) -> Command:
        file, *own, _ = inspect.signature(command).parameters.values()
        flags = [_flag(key, one) for key, one in model.model_fields.items() if key not in _NO_FLAG]
        parameters = [file, *flags, *own]
        vars(command)["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return decorate


def _flag(key: str, field: FieldInfo) -> inspect.Parameter:
    text = str(field.description)
    kind: Any = str | None if key in _TEXT_FORMS else field.annotation
    if key == "where":
        text, kind = f"{text}; repeatable", list[str] | None
    option = typer.Option(help=f"{text[0].upper()}{text[1:]}.", metavar=_TEXT_FORMS.get(key))
    how = inspect.Parameter.POSITIONAL_OR_KEYWORD
    return inspect.Parameter(key, how, default=field.default, annotation=Annotated[kind, option])


def read_by_flags(
    model: type[Spec], reader: Callable[[Spec], Recording], file: Path, options: dict[str, Any]
) -> tuple[Spec, Recording]:
    for key in ("columns", "position_columns"):
        if (text := options.get(key)) is not None:
            options[key] = text.split(",") if text else []
    options["where"] = dict(map(_condition, options["where"] or [])) or None
    try:
        spec = model(file=str(file), **options)
        return spec, reader(spec)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(_as_flags(f"`{first['loc'][0]}`: {first['msg']}.")) from None
    except InputError as error:
        raise InputError(_as_flags(str(error))) from None


def check_start(spec: PlayedFile, duration_s: float) -> None:
    if spec.start_s >= duration_s:
        raise InputError(f"--start-s {spec.start_s:g}: {spec.file} lasts only {duration_s:.4g} s.")


def notes_and_warnings(notes: tuple[str, ...]) -> dict[str, list[str]]:
    return {
        "notes": [_as_flags(note) for note in notes if not doubts([note])],
        "warnings": [_as_flags(doubt) for doubt in doubts(notes)],
    }


def as_text(summary: dict[str, Any], key: str, rows: str, figures: list[str]) -> str:
    """How the file was read, the figures, the warnings, and the table `key` for a scenario."""
    return "\n".join(
        [
            f"{summary['file']}: {summary[rows]:,} {rows} over {summary['duration_s']:.1f} s,"
            f" {summary['skipped_rows']:,} rows skipped",
            *(f"  {note}" for note in summary["notes"]),
            "",
            *figures,
            *(f"\nWarning: {warning}" for warning in summary["warnings"]),
            "",
            f"In a scenario: {key} = {_inline_toml(summary[key])}",
        ]
    )


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--where takes COLUMN=VALUE, not {text!r}.")
    return column, value


def _as_flags(text: str) -> str:
    """The readers name scenario keys; here the user needs the flags."""
    text = re.sub(
        r"`where` = \{ '(.*)' = '(.*)' \}",
        lambda m: f"`where` {shlex.quote(f'{m[1]}={m[2]}')}",
        text,
    )
    keys = "|".join(MotionFile.model_fields | TrafficFile.model_fields)
    return re.sub(f"`({keys})`", lambda key: "--" + key[1].replace("_", "-"), text)


def _inline_toml(value: object) -> str:
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    pairs = (
        f"{key if re.fullmatch('[a-z_]+', key) else _inline_toml(key)} = {_inline_toml(item)}"
        for key, item in value.items()
    )
    return f"{{ {', '.join(pairs)} }}"
