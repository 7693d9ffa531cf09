"""Models from SAP2000 and ETABS: each reader fills one `Structure`, which then becomes the data of a model file."""

from pathlib import Path
from typing import Any

from mdem.errors import ModelError
from mdem.model.text import read_text

SAP_SUFFIXES, ETABS_SUFFIXES = (".s2k", ".$2k"), (".e2k", ".$et")


def is_foreign(path: Path) -> bool:
    return path.suffix.lower() in SAP_SUFFIXES + ETABS_SUFFIXES


def read_foreign(path: Path, *, yielding: bool = False) -> tuple[dict[str, Any], list[str]]:
    """The data, and all that would change the answer and could not be carried over."""
    from mdem.model.foreign.etabs import read_etabs
    from mdem.model.foreign.sap import read_sap
    from mdem.model.foreign.translation import translate

    if not is_foreign(path):
        raise ModelError(f"{path}: only .s2k and .e2k files can be imported. Export the model as such a text file.")
    text = read_text(path)
    try:
        structure = (read_sap if path.suffix.lower() in SAP_SUFFIXES else read_etabs)(text)
        data = translate(structure, yielding)
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None
    return {"format": 1, "title": path.stem, **data}, structure.losses.lines()
