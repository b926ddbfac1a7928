"""Names with accents survive output that is redirected on Windows."""

import io
import sys

from core.city.folder import write_city
from core.cli import main
from tests.town import town


def test_redirected_output_is_utf8_whatever_the_code_page(tmp_path, monkeypatch):
    write_city(town(name="Łódź"), tmp_path / "city")
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["city", "export", str(tmp_path / "city"), "--out", str(tmp_path / "copy")]) == 0
    stream.flush()
    assert stream.buffer.getvalue().decode().startswith("Łódź")
