"""What every reader uses: the checks of claims and values, designs, and raw effects."""
