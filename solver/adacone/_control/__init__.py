"""Who decides what a solve does next. Start with `controller.py`; `loop.py` carries its decisions out."""
