"""Run a Comfert command from a checkout: python tools/run.py calibrate Spain"""

import sys

from environment import hand_over, ready_python

if __name__ == "__main__":
    hand_over(ready_python(), "-m", "comfert", *sys.argv[1:])
