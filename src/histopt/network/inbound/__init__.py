"""The cheapest flows from the plants to given loads. A folder of its own, as kernels are cached by folder."""
