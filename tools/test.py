"""Run the tests from a checkout: python tools/test.py [pytest's arguments]"""

import os
import sys

from environment import ROOT, hand_over, ready_python

if __name__ == "__main__":
    python = ready_python("dev")
    os.chdir(ROOT)
    hand_over(python, "-m", "pytest", "--numprocesses=2", "--dist=loadfile", *sys.argv[1:])
