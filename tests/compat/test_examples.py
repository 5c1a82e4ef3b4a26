"""The examples in a release's manual run on the present command and library."""

import re

from examples import InstalledTest, pages_of
from release import RELEASE_SOURCE


def without_wording(output):
    """That there is a message is promised, and its words are not."""
    return re.sub(r"(?m)^hybmap: .*", "hybmap: ...", output)


class Examples(InstalledTest):
    def test_its_examples_built_with_the_present_headers(self):
        self.run_examples(pages_of(RELEASE_SOURCE), compared=without_wording)

    def test_its_c_programs_built_with_its_own_headers(self):
        self.run_examples(
            pages_of(RELEASE_SOURCE), f"-I'{RELEASE_SOURCE}/include'", without_wording
        )
