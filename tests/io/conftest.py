import json
import re

import pytest

from skspatial_ts import read_panel


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    file = tmp_path_factory.mktemp("tables") / "table.csv"

    def read(content, reader=read_panel, **options):
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return reader(file, **options)

    return read


@pytest.fixture(scope="module")
def obey(read):
    """Do what each refusal says, until a panel comes."""

    def obey(content, reader=read_panel, **options):
        with pytest.raises(ValueError, match="=") as refusal:
            read(content, reader, **options)
        name, value = re.search(r'(\w+)=(\{.*?\}|"[^"]*")', str(refusal.value)).groups()
        return read(content, reader, **options, **{name: json.loads(value)})

    return obey
