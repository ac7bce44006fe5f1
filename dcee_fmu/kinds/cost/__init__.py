"""Problems stated as a model with unknowns and a cost, in place of a measured reward."""
