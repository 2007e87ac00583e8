"""A tiny synthetic file in each benchmark format."""

BENCHMARKS = {
    "orlib-scp": "2 3\n4 5 6\n2 1 3\n1 2\n",
    "orlib-rail": "2 3\n4 1 1\n5 1 2\n6 2 1 2\n",
    "orlib-cap": "2 3\n20 100.\n30 0.\n7\n1 2\n8\n3\n4\n9\n5 6.5\n",
    "orlib-pmed": "3 3 2\n1 2 4\n2 3 0\n2 1 9\n",
    "orlib-pmedcap": "1 713\n2 1 9\n1 0 0 3\n2 1 1 4\n",
    "lorena": "2 1\n0 -1 8 3\n1 0 9 4\n",
    "ufllib": "FILE: tiny 1.txt\n2 3 0\n1 10 1 2 3\n2 20 4 5 6\n",
    "tsplib": "NAME : t\nDIMENSION : 2\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 1e0 "
    "1.0\nEOF\n",
    "cpcenter": "2 1\n0 5\n5 0\n3 4\n8 9\n",
}
