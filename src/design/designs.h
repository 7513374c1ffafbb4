// The designs beyond iid and antithetic. `mirrored` marks the coordinates that a partner reflects.
#ifndef MONTEKIT_DESIGN_DESIGNS_H_
#define MONTEKIT_DESIGN_DESIGNS_H_

#include "design/design.h"

namespace mk {

// Strata are the cells of a grid, the first axis varying fastest. Group g samples stratum g modulo
// their number, so that a pilot can have groups of its own.
struct Axis {
  size_t coordinate;
  std::vector<double> breaks;  // from 0 to 1
};
DesignPtr make_grid(Stage stage, std::vector<Axis> axes, std::vector<int> mirrored, bool pairs,
                    Source source);

// Strata are rings about the origin of the normal scores; `breaks` are probabilities of the radius.
DesignPtr make_rings(Stage stage, std::vector<double> breaks, std::vector<int> mirrored, bool pairs,
                     Source source);

// Point p of a unit has the first coordinate offset[p] + slope[p] * u. Its other coordinates are
// reflected where its slope is negative.
struct AffineRule {
  std::vector<double> offset;
  std::vector<double> slope;
  std::vector<double> weight;
};
DesignPtr make_affine(Stage stage, AffineRule rule, std::vector<int> mirrored, Source source);

// Hammersley and Handscomb's rules of degree 2, 3 and 5 on (0, 1). The fixed nodes are 0 and 1,
// and then 1/2 for degree 5.
DesignPtr make_orthonormal(Stage stage, int degree, Source source);

// Ermakov and Zolotukhin's rule for the polynomials of at most this total degree.
DesignPtr make_determinantal(Stage stage, size_t dim, size_t degree, Key key);

// In the next three, a group is one independent randomisation.

// Each stage gives each group a Latin hypercube of its own.
DesignPtr make_latin(Stage stage, size_t dim, Key key);

// Coordinates past the table's are plain uniforms.
constexpr size_t kSobolDimensions = 3667;
DesignPtr make_sobol(Stage stage, size_t dim, Key key);

// The first 2^m points of a group are the rank-1 lattice with this generating vector.
DesignPtr make_lattice(Stage stage, std::vector<uint32_t> generator, Key key);

// A generating vector for 2^bits points. One that served 2^old_bits keeps those low bits, and so
// its points; with old_bits = 0 only its length matters. `poll` is called often.
std::vector<uint32_t> construct_lattice(std::vector<uint32_t> generator, unsigned old_bits,
                                        unsigned bits, void (*poll)());

}  // namespace mk

#endif  // MONTEKIT_DESIGN_DESIGNS_H_
