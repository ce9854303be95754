import pytest
import toy_studies


@pytest.fixture(autouse=True, scope="module")
def toys():
    with toy_studies.installed():
        yield
