import csv

import pytest


@pytest.fixture(scope="session")
def rows():
    def read(path):
        with path.open(encoding="utf-8") as file:
            return list(csv.DictReader(file))

    return read
