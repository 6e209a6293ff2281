#pragma once

#include "layout/scalable/inserter.h"
#include "layout/writer.h"

namespace bloomtool {

// The filter grows to keep p, so there is nothing to check. It starts no threads, which would outlive the
// call.
class ScalableWriter : public LayoutWriter {
 public:
  explicit ScalableWriter(FilterBits& filter) : filter_(filter), inserter_(filter, 1) {}

  void append_groups(std::span<const std::string> names) override;
  void keep_groups(std::size_t count) override;
  void insert(Runtime& runtime, const Arrivals& arrivals, const OverfillPolicy& policy) override;
  bool try_insert(std::size_t group, const std::uint64_t* digest, bool force) override;

 private:
  FilterBits& filter_;
  ScalableInserter inserter_;
};

}  // namespace bloomtool
