import os
import sys

os.environ["TRITON_INTERPRET"] = "1"  # Triton reads this as it is imported
collect_ignore_glob = [] if sys.platform == "linux" else ["*"]  # it is only made for Linux
