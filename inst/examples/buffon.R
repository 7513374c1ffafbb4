# Buffon's needle on a grid of unit squares. A needle of length L crosses 4 L / pi lines on average,
# and a long one gives a better estimate of pi than a short one.
library(montekit)

throw <- rv_joint(east = rv("unif"), north = rv("unif"), angle = rv("unif", max = pi / 2))
crossings <- function(east, north, angle, size) {
  floor(east + size * cos(angle)) + floor(north + size * sin(angle))
}

short <- mc_expect(crossings, throw, n = 1e5, size = 1)
long <- mc_expect(crossings, throw, n = 1e5, size = 100)
print(short)
print(long)

# Intervals for pi.
print(rbind(short = rev(4 / confint(short)), long = rev(400 / confint(long))))
