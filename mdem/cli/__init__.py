"""The `mdem` command: thin layers over the Python interface. Each imports what it needs only when it runs."""

import errno
import logging
import sys
from typing import Annotated

import typer

from mdem import __version__
from mdem.cli import analyse, doctor, pictures, searches, studies, verdicts
from mdem.cli.console import ConsoleHandler, complain
from mdem.cli.laws import taking_laws
from mdem.errors import AnalysisError, ModelError, OptionError
from mdem.model.text import FILES_READ

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    *(analyse.run, analyse.resume, analyse.check, analyse.cases),
    *(pictures.plot, pictures.animate, pictures.report, pictures.export),
    *(studies.compare, studies.verify, studies.sweep, searches.threshold, searches.resonance),
    *(verdicts.alternate_path, verdicts.ida, verdicts.spectrum, doctor.doctor),
):
    app.command()(
        command
        if command in (analyse.cases, studies.verify, verdicts.spectrum, doctor.doctor)
        else taking_laws(command)
    )
app.command("import")(analyse.import_model)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mdem {__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Statics, dynamics, fracture and collapse of steel frames with semi-rigid joints."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    log, handler = logging.getLogger("mdem"), ConsoleHandler()
    log.addHandler(handler)
    inputs = FILES_READ.set([])
    try:
        app(prog_name="mdem")
    except OptionError as error:
        complain(error.for_command_line(), BAD_INPUT)
    except ModelError as error:
        complain(str(error), BAD_INPUT)
    except AnalysisError as error:
        complain(str(error), FAILED)
    except OSError as error:
        status = FAILED if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) else BAD_INPUT
        complain(f"{error.filename or 'A file'} cannot be used: {error.strerror or error}.", status)
    except MemoryError:
        complain("There is not enough memory. Lower divisions, or record less.", FAILED)
    except KeyboardInterrupt:
        complain("Stopped.", INTERRUPTED)
    finally:
        log.removeHandler(handler)
        FILES_READ.reset(inputs)
