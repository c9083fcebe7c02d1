import os

os.environ["TRITON_INTERPRET"] = "1"  # Triton reads this as it is imported
