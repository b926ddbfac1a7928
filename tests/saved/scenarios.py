"""Scenario files, unpacked and edited."""

import io
import json
import zipfile

from core.saved.scenario import save_scenario
from tests.town import usual_plan


def document_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return json.loads(archive.read("scenario.json"))


def altered(change=lambda document: None, plan=None, checksum=True):
    document = document_of(save_scenario(plan or usual_plan()))
    if not checksum:  # as the first release wrote it
        del document["checksum"]
    change(document)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("scenario.json", json.dumps(document))
    return file.getvalue()
