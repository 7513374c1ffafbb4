// A user's R function of one draw as a list of vector operations (R/engine-translate.R), run on
// strips of rows that stay in cache. It does not imitate R's warnings and errors: it reports a
// doubt, and the caller hands those rows to R.
#ifndef MONTEKIT_EXPR_PROGRAM_H_
#define MONTEKIT_EXPR_PROGRAM_H_

#include <array>
#include <vector>

#include "dist/transform.h"
#include "expr/operations.h"

namespace mk {

// Values are numbered: the inputs, then the constants, then the result of each step.
struct Step {
  Operation operation;
  std::array<size_t, 3> operands;
  bool seeks_tie = false;  // it serves only that (expr/ties.h)
};

struct Listing {
  size_t inputs;
  std::vector<double> constants;
  std::vector<Step> steps;
  std::vector<size_t> outputs;
};

class Program {
 public:
  // An `exact` program is slower. It gives R's very bits, or else kUnsure.
  Program(const Listing& listing, bool exact);

  size_t inputs() const { return inputs_; }
  size_t outputs() const { return outputs_.size(); }

  // Fills `y` from `x`, on any thread; the two do not overlap. A value that is not finite is
  // kUnsure, since only R tells NA from NaN. No tie is left in the result.
  Doubts run(Block x, Block y, Workspace& workspace) const;

 private:
  enum class Store : std::uint8_t { kInput, kConstant, kRegister, kOutput };
  struct Place {
    Store store;
    size_t column;
  };
  struct Instruction {
    Operation operation;
    std::array<Place, 3> operands;
    Place result;
    bool seeks_tie;
  };

  struct Strip {
    Block x;
    Block registers;
    Block y;

    double* column(Place place) const;
  };

  Operand operand(Place place, const Strip& strip) const;
  Doubts execute(const Strip& strip, bool exact) const;
  Doubts run_strip(const Strip& strip) const;

  size_t inputs_;
  bool exact_;
  std::vector<double> constants_;
  std::vector<Instruction> instructions_;
  std::vector<Place> outputs_;
  size_t registers_ = 0;
};

}  // namespace mk

#endif  // MONTEKIT_EXPR_PROGRAM_H_
