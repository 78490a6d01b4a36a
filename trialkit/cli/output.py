"""What reaches the terminal: one message for a mistake, plain warnings, and strict JSON."""

from __future__ import annotations

import io
import json
import math
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import polars as pl

from trialkit.cautions import Mention, worded
from trialkit.errors import TrialkitError, TrialkitWarning

_WARNINGS, _RUNNING = "trialkit.warnings", "trialkit.command"

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, for a program.")


def _checked_report(_context: click.Context, _option: click.Parameter, path: Path | None) -> Any:
    """While the arguments are read, so that a long run is not lost to a bad name."""
    if path is None:
        return None
    from trialkit.export.reports.writing import checked_path

    return checked_path(path)


report_option = click.option(
    "--report",
    type=Path,
    metavar="FILE",
    callback=_checked_report,
    help="Also write a report, as .docx or .html.",
)


def write_report(subject: Any, path: Path | None, **options: Any) -> None:
    """Says so on standard error, which leaves JSON whole."""
    if path is not None:
        from trialkit import export

        click.echo(f"Wrote the report {export.report(subject, path, **options)}", err=True)


def with_flags(sentence: str | BaseException) -> str:
    """A caution or an error, with each argument that it names as the running command's flag."""
    return worded(sentence, _as_flag)


def _as_flag(mention: Mention) -> str:
    context = click.get_current_context(silent=True)
    command = context and context.meta.get(_RUNNING)
    own = "--" + mention.argument.replace("_", "-")
    for option in command.params if command else ():
        if isinstance(option, click.Option) and (
            mention.argument == option.name or own in option.opts
        ):
            flag = max(option.opts, key=len)
            if not option.is_flag:
                return f"{flag} {mention.value.strip(chr(39))}".strip()
            if mention.value != "False":
                return flag
            return next(iter(option.secondary_opts), f"no {flag}")
    # A design's file is written in Python, and so has the arguments themselves.
    return str(mention)


class FriendlyGroup(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        """On Windows click would expand ~ and * in each argument, and so in a formula."""
        kwargs["windows_expand_args"] = False
        return super().main(*args, **kwargs)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        found = super().resolve_command(ctx, args)
        command, rest = found[1], found[2]
        while isinstance(command, click.Group) and rest:
            command, rest = command.get_command(ctx, rest[0]), rest[1:]
        ctx.meta[_RUNNING] = command
        return found

    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")  # a console may not know every letter
        try:
            with _plain_warnings(ctx.meta.setdefault(_WARNINGS, [])):
                return super().invoke(ctx)
        except TrialkitError as error:
            raise click.ClickException(with_flags(error)) from None
        except BrokenPipeError:
            raise  # click ends quietly on this
        except OSError as error:
            raise click.ClickException(str(error)) from None


@contextmanager
def _plain_warnings(seen: list[str]) -> Iterator[None]:
    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if (sentence := with_flags(message)) not in seen:
            seen.append(sentence)
            click.echo(f"Warning: {sentence}", err=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", TrialkitWarning)
        warnings.showwarning = show
        yield


def warnings_so_far() -> list[str]:
    return list(click.get_current_context().meta.get(_WARNINGS, []))


def echo_json(answer: dict[str, Any]) -> None:
    """Tables become lists of rows. The warnings so far are added, since they bear on the answer."""
    click.echo(json.dumps(_plain(answer | {"warnings": warnings_so_far()}), indent=2, default=str))


def _plain(value: Any) -> Any:
    if isinstance(value, pl.DataFrame):
        return _plain(value.to_dicts())
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return _plain(value._asdict())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
