#include "python/values.h"

#include <numeric>

#include "base/bits.h"
#include "base/text.h"
#include "runtime/records.h"

namespace bloomtool::python {
namespace {

template <typename Number>
Values numbers_of(const void* data, std::ptrdiff_t stride) {
  const auto at = [=](std::int64_t place) {
    return load<Number>(static_cast<const char*>(data) + place * stride);
  };
  if constexpr (std::is_floating_point_v<Number>) {
    return text_values(kMaxNumberBytes,
                       [=](std::int64_t place, char* room) { return float_text(at(place), room); });
  } else if constexpr (std::is_same_v<Number, std::uint64_t>) {
    // Half of these are beyond an int64.
    return text_values(kMaxNumberBytes, [=](std::int64_t place, char* room) {
      return std::string_view(room, std::to_chars(room, room + kMaxNumberBytes, at(place)).ptr);
    });
  } else {
    return {nullptr, [=](Places places, std::optional<std::int64_t>* keys) {
              for (const std::int64_t place : places)
                *keys++ = place == kNullPlace ? std::nullopt : std::optional<std::int64_t>(at(place));
            }};
  }
}

template <typename Signed>
Values integers_of(char kind, const void* data, std::ptrdiff_t stride) {
  return kind == 'i' ? numbers_of<Signed>(data, stride)
                     : numbers_of<std::make_unsigned_t<Signed>>(data, stride);
}

RawVector<std::int64_t> places_from(std::size_t first, std::size_t count) {
  RawVector<std::int64_t> places(count);
  std::iota(places.begin(), places.end(), static_cast<std::int64_t>(first));
  return places;
}

}  // namespace

Values number_values(char kind, std::size_t size, const void* data, std::ptrdiff_t stride, Role role) {
  if (kind == 'f') {
    if (role == Role::key || (size != 4 && size != 8)) refuse_type(text("float{}", 8 * size), role, true);
    return size == 4 ? numbers_of<float>(data, stride) : numbers_of<double>(data, stride);
  }
  if (size == 1) return integers_of<std::int8_t>(kind, data, stride);
  if (size == 2) return integers_of<std::int16_t>(kind, data, stride);
  if (size == 4) return integers_of<std::int32_t>(kind, data, stride);
  if (size == 8) return integers_of<std::int64_t>(kind, data, stride);
  refuse_type(text("an integer of {} bytes", size), role, false);
}

Values moved(Values values, std::function<void(Places)> move) {
  if (values.text) {
    return {[read = std::move(values.text), move = std::move(move)](Places places, std::string_view* keys,
                                                                    std::string& room) {
      move(places);
      read(places, keys, room);
    }};
  }
  return {nullptr, [read = std::move(values.integers), move = std::move(move)](
                       Places places, std::optional<std::int64_t>* keys) {
            move(places);
            read(places, keys);
          }};
}

KeyArray array_of(std::size_t size, Values values, std::shared_ptr<void> owner) {
  if (values.text) {
    return {size, [read = std::move(values.text), owner = std::move(owner)](
                      std::size_t first, std::size_t count, std::string_view* keys, std::string& room) {
              RawVector<std::int64_t> places = places_from(first, count);
              read(places, keys, room);
            }};
  }
  return {size, [read = std::move(values.integers), owner = std::move(owner)](
                    std::size_t first, std::size_t count, std::optional<std::int64_t>* keys) {
            RawVector<std::int64_t> places = places_from(first, count);
            read(places, keys);
          }};
}

}  // namespace bloomtool::python
