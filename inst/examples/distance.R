# The mean distance between two uniform points in a 1 x 0.6 rectangle, which is 0.4239082.
library(montekit)

across <- rv("unif")
up <- rv("unif", max = 0.6)
two_points <- rv_joint(x1 = across, x2 = across, y1 = up, y2 = up)
distance <- ~ sqrt((x1 - x2)^2 + (y1 - y2)^2)

plain <- mc_expect(distance, two_points, n = 2^16)
print(plain)

# The mean of the squared distance is known, which makes it a control.
square <- mc_control(~ (x1 - x2)^2 + (y1 - y2)^2, mean = (1 + 0.6^2) / 6)
reduced <- mc_expect(distance, two_points, n = 2^16, design = "sobol", controls = square)
print(reduced)
