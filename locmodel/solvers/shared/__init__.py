"""What several families use: lists of pairs, prices, branching, HiGHS, and the tools of the simple starts."""
