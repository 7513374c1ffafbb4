// How near two values must be for a last bit to decide their comparison.
//
// No fixed margin will do, since a value may be tiny, or all that is left of much larger ones. So
// each rounded value that leads to a comparison gets a *bound* on its distance from R's, which
// further steps compute beside it. The margin of a comparison is the sum of the bounds of its two
// sides.
#ifndef MONTEKIT_EXPR_TIES_H_
#define MONTEKIT_EXPR_TIES_H_

#include "expr/program.h"

namespace mk {

// Gives each "tie" step its margin as a third operand, or drops it if it can never be one.
Listing with_margins(const Listing& listing);

}  // namespace mk

#endif  // MONTEKIT_EXPR_TIES_H_
