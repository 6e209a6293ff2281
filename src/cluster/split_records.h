#pragma once

#include <vector>

#include "base/message.h"
#include "rules/rules.h"

namespace bloomtool {

// Makes what the tasks settled into what a filter records of its inputs, as DataSet::records() does.
class SplitRecords {
 public:
  explicit SplitRecords(std::vector<InputSpec> inputs)
      : inputs_(std::move(inputs)), dialects_(inputs_.size()) {}

  void add(std::size_t input, const std::vector<InputSpec>& records);
  std::vector<InputSpec> finish(const Notify& notify) const;

 private:
  std::vector<InputSpec> inputs_;
  std::vector<std::vector<InputSpec>> dialects_;  // of each input, each once
};

}  // namespace bloomtool
