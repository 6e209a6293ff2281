#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "input/arrow/arrays.h"

namespace bloomtool {

// A table of FlatBuffers. Its fields go by their order in Arrow's Schema.fbs and Message.fbs.
class FlatTable {
 public:
  FlatTable(std::string_view bytes, std::size_t start) : bytes_(bytes), start_(start) {}
  static FlatTable root_of(std::string_view bytes) { return {bytes, FlatTable(bytes, 0).follow(0)}; }

  template <typename Number>
  Number number(std::size_t field, Number absent = 0) const {
    const std::size_t place = place_of(field);
    return place == 0 ? absent : at<Number>(place);
  }
  std::optional<FlatTable> table(std::size_t field) const {
    const std::size_t place = place_of(field);
    return place == 0 ? std::nullopt : std::optional(FlatTable(bytes_, follow(place)));
  }
  FlatTable needed_table(std::size_t field) const {
    if (place_of(field) == 0) fail_unsound_array();
    return {bytes_, follow(place_of(field))};
  }
  // A string, or a vector of things of that size.
  std::string_view vector(std::size_t field, std::size_t each = 1) const {
    if (place_of(field) == 0) return {};
    const std::size_t start = follow(place_of(field));
    const std::size_t size = at<std::uint32_t>(start) * each;
    if (size > bytes_.size() - start - 4) fail_unsound_array();
    return bytes_.substr(start + 4, size);
  }
  std::vector<FlatTable> tables(std::size_t field) const {
    std::vector<FlatTable> all;
    for (std::string_view rest = vector(field, 4); !rest.empty(); rest.remove_prefix(4))
      all.emplace_back(bytes_, follow(static_cast<std::size_t>(rest.data() - bytes_.data())));
    return all;
  }
  std::size_t follow(std::size_t place) const { return place + at<std::uint32_t>(place); }

 private:
  template <typename Number>
  Number at(std::size_t place) const {
    if (place > bytes_.size() || sizeof(Number) > bytes_.size() - place) fail_unsound_array();
    return load<Number>(bytes_.data() + place);
  }
  std::size_t place_of(std::size_t field) const {
    const std::size_t places = start_ - static_cast<std::size_t>(at<std::int32_t>(start_));
    const std::size_t offset =
        4 + 2 * field < at<std::uint16_t>(places) ? at<std::uint16_t>(places + 4 + 2 * field) : 0;
    return offset == 0 ? 0 : start_ + offset;
  }

  std::string_view bytes_;
  std::size_t start_;
};

}  // namespace bloomtool
