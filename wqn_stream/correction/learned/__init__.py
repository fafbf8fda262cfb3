"""The engine with the learned detector, which `correction.model` chooses. See docs/model.md."""
