"""The numbers that the engine and the array code share. This module is not compiled."""

#: A sum below this share of its terms' magnitudes cannot be told from 0 in float64.
ROUNDING = 1e-14
#: The same for a chain of reductions, whose rounding errors add up.
ACCUMULATED = 100 * ROUNDING
#: What a few operations leave in a number's last digits, as a share of it.
LAST_DIGITS = 1e-15
#: An iterate that has outgrown the data by this factor is running away along a ray.
RUNAWAY = 1e8
#: Added to a divisor or to the argument of a logarithm that may be 0. Its square does not underflow.
TINY = 1e-150
#: A number that is negligible against any other, but whose inverse does not overflow.
NEARLY_ZERO = 1e-280
#: Each row, column and cone, and the objective, must be right to this multiple of the tolerance.
LOCAL_FACTOR = 10.0
#: The share of the variables' binding bounds that counts towards ‖b‖: enough to cover rounding in Ax.
BOUND_SHARE = 1e-6
#: A solve whose error is below this is near its answer.
NEAR = 1e-4
ROOT_HALF = 0.5**0.5
#: Model files and other solvers write a missing bound as a number this large.
NO_BOUND = 1e20

#: The cost model: predicted seconds for a float64 flop in level-3 BLAS, for a float64 streamed from memory,
#: and for a NumPy call. They are fixed, so that no choice depends on the clock.
FLOP, WORD, CALL = 1 / 60e9, 1 / 2e9, 2e-6
#: With semidefinite cones, splitting comes first only if a factorisation costs this many projections.
EXPENSIVE_SCHUR = 15.0
#: From this order on, the time limit is looked at before each product or decomposition of a matrix.
LONG_PRODUCT = 200
#: The same for each entry of a sparse matrix that is presolved or ordered, and for one multiplication with an
#: indirectly addressed number.
SPARSE_ENTRY, GATHER = 2e-7, 1.2e-9
#: From this share of nonzeros on, a matrix is handled more quickly as a dense one.
DENSE_SHARE = 0.1
#: From this many entries on, the dense linear solvers compete. A dense array then skips the ordering.
LARGE_DENSE = 40_000
#: A block with more entries than this goes to BLAS.
BLAS_ENTRIES = 3000
#: The shifts of a diagonal, as shares of it, that are tried in turn until the matrix has a Cholesky factor.
SHIFTS = (1e-15, 1e-13, 1e-11, 1e-9, 1e-6, 1e-4, 1e-3)

#: An index that points nowhere.
NONE = -1
#: The kinds of cone.
LORENTZ, EXPONENTIAL, POWER, SEMIDEFINITE = range(4)
#: Up to this size a Lorentz cone's block is stored in a sparse KKT matrix. A larger one adds two unknowns.
SMALL_CONE = 6
#: The ways to eliminate a semidefinite block from the linear system; see `elimination`.
ONTO_ROWS, ONTO_COLUMNS = range(2)
#: On semidefinite cones below this order, BLAS threads spend longer waiting for each other than they save.
THREADED_ORDER = 500
#: A Gram matrix is made so many rows at a time, which is what a vector instruction holds.
LANES = 4
#: The kinds of step.
ACTIVE_SET, CENTRAL_PATH, SPLITTING = range(3)
KINDS_OF_STEP = ("active_set", "central_path", "splitting")
#: How a method ends, unless it is still `RUNNING`. Every outcome but `STALLED` ends the solve too.
STALLED, OPTIMAL, INFEASIBLE, IMPROVING_RAY = range(4)
ITERATION_LIMIT, TIME_LIMIT, INTERRUPTED, STOPPED, RUNNING = range(4, 9)
#: A row of a batch's table holds x, z and y, and then so many numbers: the objective, the three errors, the
#: steps of the two kinds, the factorisations and the outcome.
TABLE_NUMBERS = 8
#: What a sum over a row or a column takes from each nonzero entry a: a, |a|, a², 1 or log|a|.
VALUE, MAGNITUDE, SQUARE, PATTERN, LOGARITHM = range(5)
#: The kinds of record on the postsolve stack.
FIXED, FORCED, TIGHTENED, PIVOTED, MERGED = range(5)
#: No reduction chooses to go to a bound beyond this. It would wipe out the digits of the rows' own bounds,
#: perhaps for the sake of a cost that is only rounding error.
DISTANT = 1e6

#: The ways to run a method: from a warm start, from a cold one, in the interior-point method's embedding,
#: and from the one start of a batch.
WARM, COLD, EMBEDDED, BATCHED = range(4)
#: This is added to every entry of a scaled dense P before it is factored. Entries that fade away from the
#: diagonal would otherwise lead to subnormal numbers, on which the processor is many times slower.
BACKGROUND = 1e-13
