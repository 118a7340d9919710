"""How a result shows itself, in a terminal and in a notebook."""

import html


class Tabulated:
    method: str

    def _rows(self) -> list[tuple[str, str]]:
        """Each a label and its text."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join([self.method, *(f"  {label:<14}{value}" for label, value in self._rows())])

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><th>{label}</th><td>{html.escape(value)}</td></tr>" for label, value in self._rows())
        return f"<table><caption>{html.escape(self.method)}</caption>{rows}</table>"
