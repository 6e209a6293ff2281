#pragma once

#include "layout/writer.h"

namespace bloomtool {

// Since keys can be taken back, it judges a group after they have gone in.
class MultisetWriter : public LayoutWriter {
 public:
  explicit MultisetWriter(FilterBits& filter);

  void append_groups(std::span<const std::string> names) override;
  void keep_groups(std::size_t count) override { filter_.groups.resize(count); }
  void insert(Runtime& runtime, const Arrivals& arrivals, const OverfillPolicy& policy) override;
  bool try_insert(std::size_t group, const std::uint64_t* digest, bool force) override;
  std::vector<std::size_t> remove(const Arrivals& arrivals, bool force) override;
  void settle() override;

 private:
  void take_back(const Arrivals& arrivals);

  FilterBits& filter_;
};

}  // namespace bloomtool
