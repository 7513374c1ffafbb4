// A program applied to the draws of a transform.
#ifndef MONTEKIT_EXPR_MAPPED_H_
#define MONTEKIT_EXPR_MAPPED_H_

#include "expr/program.h"

namespace mk {

// Rows at which the program has a doubt, or at which `first` needs R, are left to the R function
// `solver` of the draws of `first`.
TransformPtr make_mapped(TransformPtr first, Program program, size_t solver);

}  // namespace mk

#endif  // MONTEKIT_EXPR_MAPPED_H_
