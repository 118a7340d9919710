"""Problems with a black-box limit state, systems of them, and what every method returns."""
