# Point processes against spatstat.random, and samplers against base R. Point patterns are in the
# unit square, and `size` is their mean number of points.

same_mean <- function(ours, theirs) {
  abs(mean(ours) - mean(theirs)) < 4 * sqrt(var(ours) / length(ours) + var(theirs) / length(theirs))
}

# `clump` is the variance of the count over its mean.
same_count <- function(clump) {
  function(ours, theirs) abs(ours$n - theirs$n) < 4 * sqrt(clump * (ours$n + theirs$n))
}

same_spacing <- function(ours, theirs) {
  nearest <- function(x, y) spatstat.geom::nndist(x, y)
  # Close neighbours come in pairs, so only one point in five is compared.
  some <- seq(1, ours$n, by = 5)
  same_mean(nearest(ours$points[, 1], ours$points[, 2])[some], nearest(theirs$x, theirs$y)[some])
}

bench_case(
  "Poisson points", peer = "spatstat.random", target = 3, size = 1e6,
  ours = function(size) sim_poisson(size, upper = c(1, 1)),
  theirs = function(size) suppressMessages(suppressWarnings(spatstat.random::rpoispp(size))),
  agree = same_count(1)
)

bench_case(
  "Poisson points, varying intensity", peer = "spatstat.random", target = 3, size = 1e5,
  ours = function(size) sim_poisson(function(x, y) size * (x + y), upper = c(1, 1)),
  theirs = function(size) spatstat.random::rpoispp(function(x, y) size * (x + y)),
  agree = same_count(1)
)

bench_case(
  "Cox points, Thomas clusters", peer = "spatstat.random", target = 3, size = 1e5,
  ours = function(size) sim_cox(size, scale = 0.005, size = 10),
  theirs = function(size) spatstat.random::rThomas(size / 10, 0.005, 10),
  agree = same_count(11)
)

bench_case(
  "Cox points, Matern clusters", peer = "spatstat.random", target = 3, size = 1e5,
  ours = function(size) sim_cox(size, model = "matern", scale = 0.005, size = 10),
  theirs = function(size) spatstat.random::rMatClust(size / 10, 0.005, 10),
  agree = same_count(11)
)

bench_case(
  "Hard-core points, darts", peer = "spatstat.random", target = 3, size = 2000,
  ours = function(size) sim_hardcore(size, 0.6 / sqrt(size), method = "darts"),
  theirs = function(size) spatstat.random::rSSI(0.6 / sqrt(size), size),
  agree = same_spacing
)

bench_case(
  "Hard-core points, 100 Metropolis sweeps", peer = "spatstat.random", target = 3, size = 2000,
  ours = function(size) sim_hardcore(size, 0.6 / sqrt(size)),
  theirs = function(size) {
    model <- list(
      cif = "hardcore", par = list(beta = size, hc = 0.6 / sqrt(size)), w = c(0, 1, 0, 1)
    )
    control <- list(p = 1, nrep = 100 * size, expand = 1, periodic = FALSE)
    spatstat.random::rmh(model, list(n.start = size), control, verbose = FALSE)
  },
  agree = same_spacing
)

bench_case(
  "Gamma draws by inversion", peer = "base", target = 1, size = 1e6,
  ours = function(size) mc_sample(rv("gamma", 2.5), size),
  theirs = function(size) rgamma(size, 2.5),
  agree = same_mean
)

bench_case(
  "Normal draws by the ziggurat", peer = "base", target = 1, size = 1e6,
  ours = function(size) mc_sample(rv_normal(method = "ziggurat"), size),
  theirs = function(size) rnorm(size),
  agree = same_mean
)

bench_case(
  "Draws from a table of 1000 values", peer = "base", target = 1, size = 1e6,
  ours = function(size) mc_sample(rv_discrete(1:1000, 1:1000), size),
  theirs = function(size) sample.int(1000, size, TRUE, 1:1000),
  agree = same_mean
)

bench_case(
  "Dirichlet, 5 shares", peer = "base", target = 1, size = 1e6,
  ours = function(size) mc_sample(rv_dirichlet(1:5), size),
  theirs = function(size) {
    x <- matrix(rgamma(5 * size, rep(1:5, each = size)), size)
    x / rowSums(x)
  },
  agree = function(ours, theirs) same_mean(ours[, 1], theirs[, 1])
)

bench_case(
  "Multinomial, 50 trials of 5 kinds", peer = "base", target = 1, size = 1e6,
  ours = function(size) mc_sample(rv_multinom(50, 1:5), size),
  theirs = function(size) rmultinom(size, 50, 1:5),
  agree = function(ours, theirs) same_mean(ours[, 2], theirs[2, ])
)
