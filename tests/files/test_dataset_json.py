import json

import pytest

from trialkit.files.formats.dataset_json import read_dataset_json


@pytest.mark.parametrize("text", ["plain", 'a],["b', "],"])
@pytest.mark.parametrize("indent", [None, 1])
def test_rows_read_in_bulk_are_those_of_the_document(text, indent):
    rows = [[number, text * (number % 3 + 1)] for number in range(5000)]
    columns = [{"name": "N", "dataType": "integer"}, {"name": "T", "dataType": "string"}]
    document = {"columns": columns, "rows": rows, "later": [[1], [2]], "records": len(rows)}
    table = read_dataset_json(json.dumps(document, indent=indent), "made.json")
    assert table.rows() == list(map(tuple, rows))
