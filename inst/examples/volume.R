# The volume of a convex body in the unit cube is the chance that a uniform point falls in it. The
# ball of radius 1/2 has the volume (pi / 4)^(d / 2) / gamma(d / 2 + 1).
library(montekit)

cube <- function(d) rv_iid(rv("unif"), d)
radius <- function(x) sqrt(rowSums((x - 0.5)^2))

ball_5 <- mc_prob(function(x) radius(x) < 0.5, cube(5), n = 1e5)
print(ball_5)

# In 20 dimensions one point in 40 million is a hit. Splitting closes in through nested balls.
ball_20 <- mc_splitting(function(x) -radius(x), cube(20), threshold = -0.5, n = 4000)
print(ball_20)
