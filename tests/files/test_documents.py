"""JSON documents, whose keys may be in any case."""

import pytest

from dstt_cli import InputError
from dstt_cli.files.documents import parse_json


def test_only_the_keys_of_details_keep_their_case():
    text = '{"Tasks": [{"Details": {"CIRAF": "1", "ciraf": "2"}, "ID": "A"}]}'
    assert parse_json(text, "x") == {
        "tasks": [{"details": {"CIRAF": "1", "ciraf": "2"}, "id": "A"}]
    }


@pytest.mark.parametrize("rest", [', "A": 3}}', '}, "Details": {}}', '}, "x": {"b": 1, "B": 2}}'])
def test_a_repeated_key_is_found_on_its_line(rest):
    with pytest.raises(InputError, match=r"line 2: the key .* is repeated"):
        parse_json('{"details": {"A": 1, "a": 2\n' + rest, "x")


def test_a_list_under_details_has_ordinary_keys():
    with pytest.raises(InputError, match="line 1: the key 'note' is repeated"):
        parse_json('{"details": [{"note": 1, "NOTE": 2}]}', "x")
