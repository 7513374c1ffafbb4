// The classical alternatives to inversion for normal draws.
#ifndef MONTEKIT_DIST_NORMAL_METHODS_H_
#define MONTEKIT_DIST_NORMAL_METHODS_H_

#include "dist/transform.h"
#include "rng/stream.h"

namespace mk {

// mean + sd sqrt(-2 log u) sin(2 pi v) (Box and Muller 1958). With the sine, 1 - v mirrors a draw.
TransformPtr make_box_muller(double mean, double sd);

// A standard normal by the ziggurat of Marsaglia and Tsang (2000), with 256 layers.
double ziggurat_normal(Generator& generator);

}  // namespace mk

#endif  // MONTEKIT_DIST_NORMAL_METHODS_H_
