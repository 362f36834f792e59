"""`--page` puts each of the benchmark's tables in its own section."""

import unittest

from bench.markdown import Table

PAGE = "## Time\n\nText.\n\n| old |\n\n| other |\n\n## Memory\n\n## Threads\n| kept |\n"


class Pages(unittest.TestCase):
    def test_only_the_first_table_of_the_section_changes(self):
        table = Table("Time", ["ms"])
        table.row("1.5")
        self.assertEqual(table.put_in(PAGE), PAGE.replace("| old |\n", "|   ms |\n| ---: |\n|  1.5 |\n"))

    def test_a_section_without_a_table_is_an_error(self):
        self.assertRaises(ValueError, Table("Memory", ["MB"]).put_in, PAGE)


if __name__ == "__main__":
    unittest.main()
