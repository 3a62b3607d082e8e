"""The baseline models. `base.py` says what each must do."""
