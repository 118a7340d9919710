"""Whether this process is a notebook's kernel."""

import sys


def in_notebook() -> bool:
    """True in Jupyter, VS Code, Colab and Spyder; false at IPython's prompt, or if ipykernel is merely imported."""
    get_shell = getattr(sys.modules.get("IPython"), "get_ipython", None)
    return get_shell is not None and hasattr(get_shell(), "kernel")
