#include "expr/mapped.h"

#include <stdexcept>
#include <utility>

namespace mk {
namespace {

class Mapped : public Transform {
 public:
  Mapped(TransformPtr first, Program program, size_t solver)
      : Transform(first->inputs(), program.outputs()),
        first_(std::move(first)),
        program_(std::move(program)),
        solver_(solver) {}

  void apply(Block u, Block x, Workspace& workspace) const override {
    // Not a scratch block, since R may have to write to it after this call.
    std::vector<double> draws(u.rows * first_->outputs());
    const Block middle{draws.data(), u.rows, u.rows};
    const size_t before = workspace.left_to_r();
    first_->apply(u, middle, workspace);
    if (workspace.left_to_r() == before && program_.run(middle, x, workspace) == 0) return;
    workspace.unsolved.push_back({x, std::move(draws), solver_});
  }

 private:
  TransformPtr first_;
  Program program_;
  size_t solver_;
};

}  // namespace

TransformPtr make_mapped(TransformPtr first, Program program, size_t solver) {
  if (program.inputs() != first->outputs()) throw std::invalid_argument("a program of other draws");
  return std::make_shared<Mapped>(std::move(first), std::move(program), solver);
}

}  // namespace mk
