#include "base/value_text.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <span>
#include <utility>

#include "base/text.h"

namespace bloomtool {
namespace {

float from_half(std::uint16_t bits) {
  const int exponent = (bits >> 10) & 31;
  const int fraction = bits & 1023;
  const float size = exponent == 31 ? (fraction == 0 ? INFINITY : NAN)
                                    : std::ldexp(static_cast<float>(fraction + (exponent > 0 ? 1024 : 0)),
                                                 std::max(exponent, 1) - 25);
  return (bits & 0x8000) != 0 ? -size : size;
}

// Rounds down, and leaves the rest in `number`.
std::int64_t take_whole(std::int64_t& number, std::int64_t unit) {
  const std::int64_t whole = number / unit - (number % unit < 0 ? 1 : 0);
  number = (number % unit + unit) % unit;
  return whole;
}

}  // namespace

std::string_view half_text(std::uint16_t bits, char* buffer) {
  const double value = from_half(bits);
  const bool has_neighbours = (bits & 0x7fff) != 0 && (bits & 0x7fff) < 0x7bff;
  for (int digits = 1; digits <= 5 && has_neighbours; ++digits) {
    const double near = to_finite(text("{:.{}g}", value, digits)).value_or(0);
    const double gap = std::abs(near - value);
    if (gap < std::abs(near - from_half(bits - 1)) && gap < std::abs(near - from_half(bits + 1)))
      return float_text(near, buffer);
  }
  return float_text(value, buffer);
}

void write_decimal(std::string_view bytes, int scale, std::string& out) {
  std::array<std::uint32_t, 8> limbs{};
  const bool is_negative = (bytes.back() & 0x80) != 0;
  limbs.fill(is_negative ? ~0U : 0);
  bytes.copy(reinterpret_cast<char*>(limbs.data()), sizeof limbs);
  std::uint64_t carry = 1;
  for (std::uint32_t& limb : is_negative ? std::span(limbs) : std::span<std::uint32_t>()) {
    carry += ~limb;
    limb = static_cast<std::uint32_t>(std::exchange(carry, carry >> 32));
  }
  out.clear();
  for (auto used = std::span<std::uint32_t>(limbs); !used.empty();) {
    std::uint64_t rest = 0;
    for (auto limb = used.rbegin(); limb != used.rend(); ++limb) {
      rest = rest << 32 | *limb;
      *limb = static_cast<std::uint32_t>(std::exchange(rest, rest % 10) / 10);
    }
    out += static_cast<char>('0' + rest);
    while (!used.empty() && used.back() == 0) used = used.first(used.size() - 1);
  }
  if (scale < 0 && out != "0") out.insert(0, static_cast<std::size_t>(-scale), '0');
  if (scale > 0) {
    out.resize(std::max(out.size(), static_cast<std::size_t>(scale) + 1), '0');
    out.insert(static_cast<std::size_t>(scale), 1, '.');
  }
  if (is_negative) out += '-';
  std::reverse(out.begin(), out.end());
}

std::string date_text(std::int64_t ticks, std::int64_t ticks_a_day) {
  std::int64_t days = take_whole(ticks, ticks_a_day);
  // The calendar repeats every 400 years, and the library's ends at the year 32767.
  const std::int64_t cycles = take_whole(days, 146'097);
  const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(days))};
  const std::int64_t year = static_cast<int>(date.year()) + 400 * cycles;
  return text("{}{:04}-{:02}-{:02}", year < 0 ? "-" : "", std::abs(year), static_cast<unsigned>(date.month()),
              static_cast<unsigned>(date.day()));
}

std::string time_text(std::int64_t ticks, int scale, bool with_date) {
  std::int64_t seconds = take_whole(ticks, static_cast<std::int64_t>(std::pow(10, scale)));
  const std::string day = with_date ? date_text(take_whole(seconds, 86'400), 1) + "T" : "";
  std::string fraction = text(".{:0{}}", ticks, std::max(scale, 1));
  fraction.erase(ticks == 0 ? 0 : fraction.find_last_not_of('0') + 1);
  return text("{}{:02}:{:02}:{:02}{}", day, seconds / 3600, seconds / 60 % 60, seconds % 60, fraction);
}

}  // namespace bloomtool
