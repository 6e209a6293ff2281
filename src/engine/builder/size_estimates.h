#pragma once

#include <optional>
#include <string>

#include "base/error.h"
#include "filter/sizing.h"

namespace bloomtool {

// What one group of a layout would come to.
struct SizeEstimate {
  std::string layout;
  std::optional<Shape> shape;
  double expected_fpr = 0;
  std::optional<Error> obstacle;  // why there is no shape
};

SizeEstimate estimate_size(const std::string& layout, const SizingRequest& sizing, std::uint64_t keys);

}  // namespace bloomtool
