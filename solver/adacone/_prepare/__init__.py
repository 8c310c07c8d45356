"""The presolve maps that are array code, and the passage between array code's models and the engine's."""
