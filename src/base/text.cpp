#define FMT_HEADER_ONLY
#include "base/text.h"

#include <fmt/format.h>

#include <array>
#include <charconv>
#include <cmath>

namespace bloomtool {
namespace {

template <typename Number, typename... Options>
std::optional<Number> parse_whole(std::string_view value, Options... options) {
  Number number{};
  const char* end = value.data() + value.size();
  const auto [stop, error] = std::from_chars(value.data(), end, number, options...);
  if (error != std::errc() || stop != end) return std::nullopt;
  return number;
}

}  // namespace

std::string format_arguments(fmt::string_view pattern, fmt::format_args arguments) {
  return fmt::vformat(pattern, arguments);
}

std::string with_commas(std::uint64_t number) {
  std::string digits = std::to_string(number);
  for (std::size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, 1, ',');
  return digits;
}

std::string counted(std::uint64_t number, std::string_view noun) {
  return text("{} {}{}", with_commas(number), noun, number == 1 ? "" : "s");
}

std::string human_bytes(std::uint64_t bytes) {
  constexpr std::array kUnits{"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  if (bytes < 1024) return text("{} B", bytes);
  double size = static_cast<double>(bytes) / 1024;
  std::size_t unit = 0;
  for (; size >= 1024; ++unit) size /= 1024;
  return text("{:.1f} {}", size, kUnits[unit]);
}

std::string joined(const std::vector<std::string>& parts, std::string_view separator) {
  std::string result;
  for (std::size_t i = 0; i < parts.size(); ++i) result.append(i > 0 ? separator : "").append(parts[i]);
  return result;
}

std::vector<std::string> split(std::string_view list, char separator) {
  std::vector<std::string> parts;
  for (;;) {
    const std::size_t end = list.find(separator);
    parts.emplace_back(list.substr(0, end));
    if (end == std::string_view::npos) return parts;
    list.remove_prefix(end + 1);
  }
}

void append_escaped(std::string& out, std::string_view value, bool commas_too) {
  const auto is_special = [&](char c) {
    return c == '\t' || c == '\n' || c == '\r' || c == '\\' || (commas_too && c == ',');
  };
  if (std::none_of(value.begin(), value.end(), is_special)) {
    out += value;
    return;
  }
  for (const char c : value) {
    if (is_special(c)) out += '\\';
    out += c == '\t' ? 't' : c == '\n' ? 'n' : c == '\r' ? 'r' : c;
  }
}

std::string ascii_lower(std::string_view value) {
  std::string lower(value);
  for (char& c : lower) c = ascii_lower(c);
  return lower;
}

std::optional<std::uint64_t> to_unsigned(std::string_view value, int base) {
  return parse_whole<std::uint64_t>(value, base);
}

std::optional<std::int64_t> to_signed(std::string_view value) {
  if (value.size() > 1 && value[0] == '+' && is_digit(value[1])) value.remove_prefix(1);
  return parse_whole<std::int64_t>(value);
}

std::optional<double> to_finite(std::string_view value) {
  const std::optional<double> number = parse_whole<double>(value);
  return number && std::isfinite(*number) ? number : std::nullopt;
}

}  // namespace bloomtool
