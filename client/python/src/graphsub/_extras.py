"""The optional libraries, which are imported only when they are needed."""

import importlib
from typing import Any

_EXTRAS = {"pandas": "pandas", "polars": "polars", "pyarrow": "arrow"}


def require(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        message = f"this needs {library}: pip install 'graphsub[{_EXTRAS[library]}]'"
        raise ImportError(message) from error
