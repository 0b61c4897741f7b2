from dataclasses import replace

from fieldkit.core.method import Method
from fieldkit.store.values import shared_row


def test_a_recipe_that_names_no_version_is_of_the_first_and_differs_from_todays():
    today = Method().to_dict()
    released = {key: value for key, value in today.items() if key != "version"}
    released["retrieval"] = {k: v for k, v in today["retrieval"].items() if k != "leaf_type"}
    assert Method.from_dict(released) == replace(Method(), version=1) != Method.from_dict(today)
    assert shared_row(Method.from_dict(released).to_dict())["id"] != shared_row(today)["id"]
