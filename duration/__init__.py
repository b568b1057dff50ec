"""The place of the birth-interval model in the layout. It holds no code in this release."""
