"""The tutorial works, and names the causes that its text talks about."""

import re

import pytest

from tests.debugging.tutorial import PAGE, followed

pytestmark = [pytest.mark.usefixtures("workspace"), pytest.mark.needs("gdb-multiarch")]


def test_the_page_and_a_reader_who_follows_it_find_the_same_causes():
    for page in (PAGE.read_text(), followed()):
        assert re.findall(r"^(PASS|FAIL)", page, re.M) == ["PASS", "FAIL", "PASS"]
        first_lines = dict(re.findall(r"^(Accuracy|Cycles|Flash|Stack|RAM|Crash).*\n  (.*)", page, re.M))
        assert first_lines.keys() == {"Accuracy", "Cycles", "Flash"}
        assert "from 6 to" in first_lines["Accuracy"]
        assert re.match(r"likeness \(pulse\.c:3\d\).*__aeabi_dmul", first_lines["Cycles"])
        assert page.count("ppgrig debug rest --firmware pulse.elf --at 6\n") == 2  # offered, and pasted
        assert "At 6.00 s: Halted in ppg_algorithm_sample (pulse.c:22)" in page
        assert re.search(r"^Old value = 0\.15.*\nNew value = .*\n.* at \S*pulse\.c:2[56]$", page, re.M)
        assert "(gdb) print state.next\n$2 = 193" in page
