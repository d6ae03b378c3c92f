"""Turn a model file into a model. Each kind is a module of this package that defines `build(stored)`."""

import importlib
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from shakegrid.errors import InputError
from shakegrid.models.base import Model
from shakegrid.models.learned.storage import StoredModel, damaged, read_model

#: The kinds that predict ground motion. `directionality` predicts a ratio of components.
MODEL_KINDS = ("hybrid-ert", "moe-xgb", "glassbox")
KINDS = (*MODEL_KINDS, "directionality")

_CARDS: WeakKeyDictionary[Model, dict[str, Any]] = WeakKeyDictionary()


def shipped_path(kind: str) -> Path:
    return Path(__file__).parent / "data" / f"{kind}.npz"


def load_shipped(model_id: str) -> Model:
    """The trained model that comes with shakegrid."""
    model = load_file(shipped_path(model_id))
    model.rename(model_id)
    return model


def load_file(path: Path) -> Model:
    """The ground-motion model in a file written by `shakegrid train`. Its id is the file's stem."""
    path = Path(path)
    stored = read_model(path)
    if stored.kind == "directionality":
        raise InputError(
            f"{path}: this is a directionality model, which converts RotD50 to RotD100 and predicts no "
            f"ground motion. Give a model of one of the kinds {', '.join(MODEL_KINDS)}."
        )
    model: Model = build(stored, path)
    model.rename(path.stem)
    _CARDS[model] = stored.card
    return model


def card_of(model: Model) -> dict[str, Any]:
    """The card of a model that was loaded from a file; empty for any other."""
    return next((card for loaded, card in _CARDS.items() if loaded is model), {})


def build(stored: StoredModel, path: Path) -> Any:
    """What the module of the stored kind makes of it. `path` is for messages."""
    if stored.kind not in KINDS:
        raise InputError(
            f"{path}: this version knows no models of the kind '{stored.kind[:60]}'. Upgrade shakegrid."
        )
    module = importlib.import_module(f"{__package__}.{stored.kind.replace('-', '_')}")
    try:
        return module.build(stored)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise damaged(path, error) from None
