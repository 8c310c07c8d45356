"""Why a problem has no answer: the entries of a ray that weigh most, and the search for a conflict."""
