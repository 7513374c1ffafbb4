#include "expr/program.h"

#include <algorithm>

#include "expr/ties.h"

namespace mk {

// A register is free again after the last step that reads it.
Program::Program(const Listing& listing, bool exact) : inputs_(listing.inputs), exact_(exact) {
  const auto [inputs, constants, steps, outputs] = with_margins(listing);
  constants_.resize(constants.size() * kLanes);
  const size_t given = inputs + constants.size();
  std::vector<Place> places(given + steps.size());
  std::vector<size_t> readers(places.size());
  for (size_t j = 0; j < inputs; ++j) places[j] = {Store::kInput, j};
  for (size_t j = 0; j < constants.size(); ++j) {
    places[inputs + j] = {Store::kConstant, j};
    std::fill_n(&constants_[j * kLanes], kLanes, constants[j]);
  }
  for (const Step& step : steps) {
    for (const size_t value : step.operands) ++readers.at(value);
  }
  for (size_t j = 0; j < outputs.size(); ++j) {
    if (outputs[j] >= given) places.at(outputs[j]) = {Store::kOutput, j};
  }
  std::vector<size_t> free;
  for (size_t i = 0; i < steps.size(); ++i) {
    Place& result = places[given + i];
    if (result.store != Store::kOutput) {
      if (free.empty()) free.push_back(registers_++);
      result = {Store::kRegister, free.back()};
      if (readers[given + i] > 0) free.pop_back();
    }
    Instruction instruction{steps[i].operation, {}, result, steps[i].seeks_tie};
    for (size_t k = 0; k < 3; ++k) {
      const size_t value = steps[i].operands[k];
      instruction.operands[k] = places[value];
      if (--readers[value] == 0 && places[value].store == Store::kRegister) {
        free.push_back(places[value].column);
      }
    }
    instructions_.push_back(instruction);
  }
  for (const size_t value : outputs) outputs_.push_back(places[value]);
}

double* Program::Strip::column(Place place) const {
  const Block& block = place.store == Store::kInput    ? x
                       : place.store == Store::kOutput ? y
                                                       : registers;
  return block.column(place.column);
}

Operand Program::operand(Place place, const Strip& strip) const {
  if (place.store == Store::kConstant) return {&constants_[place.column * kLanes], 0};
  return {strip.column(place), ~size_t{0}};
}

Doubts Program::execute(const Strip& strip, bool exact) const {
  Doubts doubts = 0;
  for (const Instruction& instruction : instructions_) {
    if (exact && instruction.seeks_tie) continue;
    Operand in[3];
    for (size_t k = 0; k < 3; ++k) in[k] = operand(instruction.operands[k], strip);
    const Operation& operation = instruction.operation;
    const Kernel kernel = exact && operation.exact != nullptr ? operation.exact : operation.fast;
    const Doubts raised = kernel(in, strip.x.rows, strip.column(instruction.result));
    doubts |= instruction.seeks_tie && raised != 0 ? kTie : raised;
    if ((doubts & (kUnsure | kTie)) != 0) break;
  }
  return doubts;
}

Doubts Program::run_strip(const Strip& strip) const {
  Doubts doubts = execute(strip, exact_);
  // Ties are common among discrete draws, and one wrong bit would then move a whole atom.
  if ((doubts & kTie) != 0) doubts = execute(strip, true);
  for (size_t j = 0; j < outputs_.size(); ++j) {
    const Operand value = operand(outputs_[j], strip);
    if (value.mask == 0) {
      std::fill_n(strip.y.column(j), strip.x.rows, *value.data);
    } else if (value.data != strip.y.column(j)) {
      std::copy_n(value.data, strip.x.rows, strip.y.column(j));
    }
  }
  return doubts;
}

Doubts Program::run(Block x, Block y, Workspace& workspace) const {
  const size_t strip = registers_ <= 6 ? 512 : registers_ <= 128 ? 256 : 64;
  const Scratch registers(workspace, strip, registers_);
  const size_t whole = x.rows - x.rows % kLanes;
  Doubts doubts = 0;
  for (size_t row = 0; row < whole && (doubts & kUnsure) == 0; row += strip) {
    const size_t count = std::min(strip, whole - row);
    doubts |= run_strip({x.slice(row, count), registers, y.slice(row, count)});
  }
  if (whole < x.rows) {
    const Scratch in(workspace, kLanes, inputs_);
    const Scratch out(workspace, kLanes, outputs());
    for (size_t j = 0; j < inputs_; ++j) {
      std::fill_n(in.column(j), kLanes, x.column(j)[whole]);
      std::copy_n(x.column(j) + whole, x.rows - whole, in.column(j));
    }
    doubts |= run_strip({in, registers, out});
    for (size_t j = 0; j < outputs(); ++j) {
      std::copy_n(out.column(j), x.rows - whole, y.column(j) + whole);
    }
  }
  for (size_t j = 0; j < outputs_.size() && y.rows > 0 && (doubts & kUnsure) == 0; ++j) {
    if (!kernels().range(y.column(j), y.rows).finite) doubts |= kUnsure;
  }
  return doubts;
}

}  // namespace mk
