// One stage of an estimator: draw each block, evaluate it, and merge its summary, in order.
#include <chrono>
#include <optional>
#include <stdexcept>
#include <utility>

#include "api_integrand.h"
#include "api_totals.h"

namespace mk::api {
namespace {

// The R functions of a job.
class Evaluator {
 public:
  Evaluator(SEXP job, size_t columns)
      : columns_(columns),
        key_(element(job, "key")),
        values_(element(job, "values")),
        tick_(element(job, "tick")) {}

  void evaluate(Slot& slot) const {
    if (!Rf_isNull(key_)) seed_block(as_key(key_), slot.block + 1);
    bool held = false;
    slot.result = Rcpp::unwindProtect([&] {
      SEXP number = PROTECT(Rf_ScalarReal(static_cast<double>(slot.block + 1)));
      SEXP code = PROTECT(Rf_lang3(values_, slot.draws(), number));
      SEXP result = Rf_eval(code, R_GlobalEnv);
      // With the call cleared, the slot's own reference is the only one unless R kept the draws.
      SETCADR(code, R_NilValue);
      slot.spare = !MAYBE_SHARED(slot.draws()) && result != slot.draws();
      held = MAYBE_REFERENCED(result);
      UNPROTECT(2);
      return result;
    });
    take_values(slot, held);
  }

  // Tells R how many blocks are done, often enough for a progress bar.
  void tick(uint64_t done) {
    if (Rf_isNull(tick_) || Clock::now() < due_) return;
    const Rcpp::Function show(tick_);
    show(static_cast<double>(done));
    due_ = Clock::now() + kTickInterval;
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds kTickInterval{100};

  // Values that R still holds are copied, since the next call could write over them while another
  // thread reads them.
  void take_values(Slot& slot, bool held) const {
    SEXP y = slot.result;
    const size_t rows = slot.x.rows;
    const size_t length = Rf_xlength(y);
    if (length != rows * columns_) throw std::length_error("values of the wrong shape");
    if (TYPEOF(y) != REALSXP) {
      const int* whole = TYPEOF(y) == LGLSXP ? LOGICAL(y) : INTEGER(y);
      slot.copy.assign(whole, whole + length);
    } else if (held) {
      slot.copy.assign(REAL(y), REAL(y) + length);
    }
    slot.values = {TYPEOF(y) == REALSXP && !held ? REAL(y) : slot.copy.data(), rows, rows};
  }

  size_t columns_;
  SEXP key_;
  SEXP values_;
  SEXP tick_;
  Clock::time_point due_ = Clock::now() + kTickInterval;
};

// Adds a block whose values came from R. Any thread may call it.
void add_slot(const Slot& slot, Workspace& workspace, Totals& totals) {
  totals.add(totals.summarise(slot.block, slot.values, slot.weights, workspace));
}

// While R evaluates one block, the other threads draw the next and summarise the last.
void run_in_r(Blocks& blocks, uint64_t begin, Evaluator& evaluator, Totals& totals) {
  std::array<Slot, 3> slots;
  Team team(blocks.threads, poll);
  set_checkpoints(blocks.workspaces, team);
  blocks.draw_now(slots[begin % 3], begin, team);
  for (uint64_t block = begin; block < blocks.end; ++block) {
    Slot& next = slots[(block + 1) % 3];
    const Slot& last = slots[(block + 2) % 3];
    const bool more = block + 1 < blocks.end;
    if (more) blocks.open(next, block + 1);
    const size_t merges = block > begin ? 1 : 0;
    team.start(merges + (more ? blocks.pieces(next) : 0), [&, merges](size_t task, size_t worker) {
      if (task < merges) {
        add_slot(last, blocks.workspaces[worker], totals);
      } else {
        blocks.draw_piece(next, task - merges, worker);
      }
    });
    Slot& now = slots[block % 3];
    evaluator.evaluate(now);
    totals.keep(block, now.values, now.weights);
    team.finish();
    blocks.resolve();
    evaluator.tick(block + 1);
  }
  add_slot(slots[(blocks.end - 1) % 3], blocks.workspaces[0], totals);
}

// Each thread takes whole blocks. One whose draws need R waits until the main thread has asked for
// them. One whose values are in doubt is done again through R.
class CoreRun {
 public:
  CoreRun(Blocks& blocks, const Integrand& f, Evaluator& evaluator, Totals& totals)
      : blocks_(blocks),
        f_(f),
        evaluator_(evaluator),
        totals_(totals),
        width_(blocks.pipeline.transform().outputs()),
        tasks_(std::min<uint64_t>(blocks.end - blocks.begin, most_tasks(blocks, totals))),
        team_(blocks.threads, poll) {
    set_checkpoints(blocks.workspaces, team_);
  }

  // Returns the first block that is not done. It stops early if R has to do most of the work.
  uint64_t run() {
    uint64_t start = blocks_.begin;
    while (start < blocks_.end) {
      // Early batches are short, since only a merged summary tells which values are not extreme.
      const size_t size = std::min<uint64_t>({tasks_.size(), start + 8, blocks_.end - start});
      team_.run(size, [&](size_t i, size_t worker) { begin(tasks_[i], start + i, worker); });
      blocks_.resolve();
      if (std::any_of(&tasks_[0], &tasks_[0] + size, [](const Task& task) { return task.waits; })) {
        team_.run(size, [&](size_t i, size_t worker) {
          if (tasks_[i].waits) finish(tasks_[i], worker);
        });
      }
      size_t redone = 0;
      for (size_t i = 0; i < size; ++i) redone += merge(tasks_[i]) ? 0 : 1;
      start += size;
      evaluator_.tick(start);
      if (2 * redone > size) break;
    }
    return start;
  }

 private:
  struct Task {
    uint64_t block = 0;
    bool waits = false;
    Doubts doubts = 0;
    Block x{};
    Block weights{};
    Block y{};
    Workspace memory;  // holds the draws while they wait, and the values until they are kept
    std::optional<Summary> summary;
  };

  // Each task holds a summary, and may hold its draws.
  static size_t most_tasks(const Blocks& blocks, const Totals& totals) {
    const size_t most = totals.keeps()                 ? 4 * blocks.threads
                        : blocks.pipeline.may_need_r() ? 16 * blocks.threads
                                                       : 512;
    return std::max(blocks.threads, std::min(most, (size_t{1} << 22) / totals.block_size()));
  }

  void begin(Task& task, uint64_t block, size_t worker) {
    Workspace& workspace = blocks_.workspaces[worker];
    const bool holds = totals_.keeps() || blocks_.pipeline.may_need_r();
    Workspace& memory = holds ? task.memory : workspace;
    const Scratch x(memory, blocks_.rows(block), width_);
    const Scratch weights(memory, blocks_.units(block), blocks_.design->weight_columns());
    const Scratch y(memory, totals_.keeps() ? x.rows : 0, totals_.columns());
    const size_t before = workspace.left_to_r();
    draw(*blocks_.design, blocks_.pipeline.transform(), blocks_.first(block), x, weights,
         workspace);
    task.block = block;
    task.x = x;
    task.weights = weights;
    task.y = y;
    task.waits = workspace.left_to_r() > before;
    if (!task.waits) finish(task, worker);
  }

  void finish(Task& task, size_t worker) {
    Workspace& workspace = blocks_.workspaces[worker];
    const Scratch passing(workspace, totals_.keeps() ? 0 : task.x.rows, totals_.columns());
    const Block y = totals_.keeps() ? task.y : Block(passing);
    task.doubts = f_.evaluate(task.x, y, workspace);
    if ((task.doubts & kUnsure) != 0) return;
    task.summary = totals_.summarise(task.block, y, task.weights, workspace);
  }

  // False if the values had to come from R. For the sake of its warnings, R also sees the first
  // block that may give one.
  bool merge(Task& task) {
    const bool sure = (task.doubts & kUnsure) == 0;
    if (!sure || (task.doubts != 0 && !std::exchange(warned_, true))) {
      blocks_.draw_now(slot_, task.block, team_);
      evaluator_.evaluate(slot_);
    }
    if (sure && task.summary) {
      totals_.keep(task.block, task.y, task.weights);
      totals_.add(std::move(*task.summary));
    } else {
      totals_.keep(task.block, slot_.values, slot_.weights);
      add_slot(slot_, blocks_.workspaces[0], totals_);
    }
    return sure;
  }

  Blocks& blocks_;
  const Integrand& f_;
  Evaluator& evaluator_;
  Totals& totals_;
  size_t width_;
  bool warned_ = false;
  std::vector<Task> tasks_;
  Slot slot_;
  Team team_;
};

}  // namespace
}  // namespace mk::api

// Draws the blocks of a stage after the first `from`, up to `to`, and adds them to the summary
// `so_far`, which may be NULL. However it ends, it leaves the `summary` and the `kept` values of
// the finished blocks in the environment `result`.
// [[Rcpp::export(rng = false)]]
void cpp_run_blocks(SEXP job, double from, double to, SEXP so_far, SEXP result) {
  using namespace mk::api;
  Blocks blocks(job, static_cast<uint64_t>(from), static_cast<uint64_t>(to));
  Totals totals(job, so_far, blocks);
  Evaluator evaluator(job, totals.columns());
  try {
    uint64_t done = blocks.begin;
    if (!Rf_isNull(element(job, "core"))) {
      const Integrand f(element(job, "core"), blocks.pipeline.transform().outputs(),
                        number(job, "weighed") != 0);
      done = CoreRun(blocks, f, evaluator, totals).run();
    }
    if (done < blocks.end) run_in_r(blocks, done, evaluator, totals);
  } catch (...) {
    totals.write_to(result);
    throw;
  }
  totals.write_to(result);
}
