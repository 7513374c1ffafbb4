test_that("all permutations are equally likely", {
  set.seed(1)
  expect_identical(sort(sim_permutation(1000)), 1:1000)
  expect_identical(sim_permutation(0), integer())
  counts <- table(sim_permutation(4, nsim = 12000) %*% 10^(0:3))
  expect_length(counts, 24)
  expect_counts(c(counts), rep(1 / 24, 24))
  expect_refused(sim_permutation(1e9, 1e9), "memory")
})

test_that("orthogonal matrices follow the Haar measure", {
  set.seed(2)
  expect_equal(crossprod(sim_orthogonal(70)), diag(70))
  draws <- replicate(600, {
    Q <- sim_orthogonal(3)
    c(Q[1, 1], Q[2, 3], det(Q), sum(diag(Q))^2)
  })
  # A coordinate of a uniform point on the sphere is uniform.
  expect_law(draws[1, ], punif, -1, 1)
  expect_law(draws[2, ], punif, -1, 1)
  expect_mean(t(draws[3:4, ]), 0:1)
  expect_equal(replicate(10, det(sim_orthogonal(4, rotation = TRUE))), rep(1, 10))
  P <- sim_orthogonal(6, 2, projection = TRUE)
  expect_equal(P %*% P, P)
  expect_equal(sum(diag(P)), 2)
  expect_refused(sim_orthogonal(3, 4), "`k`")
})

test_that("each edge appears independently with its probability", {
  set.seed(3)
  code <- function(...) sum(as.matrix(sim_graph(3, ...))[c(4, 7, 8)] * c(1, 2, 4))
  edges <- c(0, 1, 1, 2, 1, 2, 2, 3)
  expect_masses(replicate(1500, code(p = 0.3)), 0:7, 0.3^edges * 0.7^(3 - edges))
  expect_masses(replicate(600, code(m = 2)), c(3, 5, 6), rep(1 / 3, 3))
  expect_equal(as.matrix(sim_graph(5, 1, directed = TRUE)), 1 - diag(5))
  expect_equal(nrow(as.data.frame(sim_graph(5, 0))), 0)
})

test_that("a huge sparse graph costs only its edges", {
  set.seed(4)
  edges <- sim_graph(2e9, 5e-15)$edges
  expect_within_se(nrow(edges), 1e4, se = 100)
  expect_true(all(edges[, "from"] < edges[, "to"]))
  expect_law(edges[, "to"] / 2e9, pbeta, 2, 1)
  expect_refused(sim_graph(1e9, 0.5), "memory")
  expect_refused(sim_graph(10), "either")
})

test_that("a graph's summary finds the giant component", {
  set.seed(5)
  result <- summary(sim_graph(2e4, 1e-4))
  # At mean degree 2 its share solves s = 1 - exp(-2 s), with variance s (1 - s) / (2 s - 1)^2 / n.
  expect_within_se(result$components[1] / 2e4, 0.796812, se = sqrt(0.4594 / 2e4))
  expect_equal(sum(result$components) + result$isolated, 2e4)
  expect_output(print(result), "20,000 vertices.*Degree.*Components")
  for (n in c(1, 40, 1000)) expect_clean_plot(plot(sim_graph(n, 0.04)))
})
