#pragma once

// Values that lie in another library's memory, read by their places. Slices, nulls and dictionaries then only
// change the places.

#include <cstdint>
#include <functional>
#include <memory>
#include <span>

#include "bloomtool/keys.h"
#include "python/value_text.h"

namespace bloomtool::python {

// A reader may overwrite them.
using Places = std::span<std::int64_t>;
inline constexpr std::int64_t kNullPlace = -1;

// One of the two is set.
struct Values {
  std::function<void(Places places, std::string_view* keys, std::string& room)> text;
  std::function<void(Places places, std::optional<std::int64_t>* keys)> integers{};
};

// From at(place, room), which gives a value's text, and may write it to the `room_each` bytes there.
template <typename At>
Values text_values(std::size_t room_each, At at) {
  return {[=](Places places, std::string_view* keys, std::string& room) {
    if (room.size() < room_each * places.size()) room.resize(room_each * places.size());
    char* const start = room.data();
    for (std::size_t i = 0; i < places.size(); ++i)
      keys[i] = places[i] == kNullPlace ? std::string_view() : at(places[i], start + i * room_each);
  }};
}

// Numbers of a NumPy kind (i, u or f) and size in bytes, `stride` bytes apart. Raises TypeError for any that
// cannot play the role.
Values number_values(char kind, std::size_t size, const void* data, std::ptrdiff_t stride, Role role);

// The same values, once `move` has changed the places that are asked for.
Values moved(Values values, std::function<void(Places places)> move);

// The first `size` of them. `owner` keeps their memory.
KeyArray array_of(std::size_t size, Values values, std::shared_ptr<void> owner);

}  // namespace bloomtool::python
