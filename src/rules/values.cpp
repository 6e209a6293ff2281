#include "rules/values.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "base/error.h"

namespace bloomtool {
namespace {

// The number at the front times `step` to the power that a suffix K, M, G or T stands for.
std::optional<double> scaled(std::string_view value, double step) {
  const std::size_t power = value.empty() ? 0 : std::string_view("kmgt").find(ascii_lower(value.back())) + 1;
  const std::optional<double> number =
      to_finite(trimmed(value.substr(0, value.size() - (power > 0 ? 1 : 0))));
  return number ? std::optional(*number * std::pow(step, power)) : std::nullopt;
}

// Edits, counting a swap of neighbours as one.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::vector<std::size_t>> cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  std::iota(cost[0].begin(), cost[0].end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    cost[i][0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      cost[i][j] = std::min(
          {cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
    }
  }
  return cost[a.size()][b.size()];
}

}  // namespace

std::uint64_t parse_count(std::string_view value, std::uint64_t least, std::uint64_t most) {
  std::string plain;
  for (std::size_t i = 0; i < value.size(); ++i) {
    const bool separates_thousands = value[i] == '_' || (value[i] == ',' && (value.size() - i) % 4 == 0);
    if (!separates_thousands) plain += value[i];
  }
  const double number = scaled(plain, 1000).value_or(-1);
  if (std::abs(number - std::round(number)) > 1e-4 || number < static_cast<double>(least) ||
      number > static_cast<double>(most)) {
    fail(Fault::request, {"it must be a whole number from {} to {}", with_commas(least), with_commas(most)});
  }
  return static_cast<std::uint64_t>(std::round(number));
}

std::uint64_t parse_bytes(std::string_view value) {
  std::string lower = ascii_lower(value);
  const bool is_decimal = lower.ends_with('b') && !lower.ends_with("ib");
  lower.resize(lower.size() - (lower.ends_with("ib") ? 2 : is_decimal ? 1 : 0));
  const double bytes = scaled(lower, is_decimal ? 1000 : 1024).value_or(-1);
  if (bytes < 0 || bytes > 0x1p60)
    fail(Fault::request, "it must be a size such as 65536, 512KiB, 256MiB or 2GB");
  return static_cast<std::uint64_t>(bytes);
}

double parse_fraction(std::string_view value) {
  const bool is_percent = value.ends_with('%');
  const double number = to_finite(value.substr(0, value.size() - (is_percent ? 1 : 0))).value_or(-1);
  if (number < 0) fail(Fault::request, "it must be a share such as 0.2 or 20%");
  return is_percent ? number / 100 : number;
}

double parse_probability(std::string_view value) {
  const double number = value.ends_with('%') ? parse_fraction(value) : to_finite(value).value_or(0);
  if (number <= 0 || number >= 1)
    fail(Fault::request, "it must be a probability strictly between 0 and 1, such as 0.01");
  return number;
}

double parse_positive(std::string_view value) {
  const double number = to_finite(value).value_or(0);
  if (number <= 0) fail(Fault::request, "it must be a number above 0");
  return number;
}

std::uint64_t draw_seed(std::uint64_t mask) {
  std::random_device random;
  return (std::uint64_t{random()} << 32 | random()) & mask;
}

std::string parse_name(std::string_view value) {
  if (value.empty()) fail(Fault::request, "it cannot be empty");
  return std::string(value);
}

std::size_t parse_choice(std::string_view value, const std::vector<std::string>& choices) {
  const auto found = std::find(choices.begin(), choices.end(), ascii_lower(value));
  if (found == choices.end())
    fail(Fault::request, {"it must be one of {}{}", joined(choices, ", "), suggestion(value, choices)});
  return static_cast<std::size_t>(found - choices.begin());
}

std::string suggestion(std::string_view typed, const std::vector<std::string>& known) {
  std::string best;
  std::size_t least = std::min<std::size_t>(3, 1 + typed.size() / 2);
  for (const std::string& word : known) {
    const bool is_start = typed.size() >= 3 && word.starts_with(typed);
    const std::size_t distance = is_start ? 1 : edit_distance(typed.substr(0, 64), word);
    if (distance < least) best = word;
    least = std::min(least, distance);
  }
  return best.empty() ? "" : text("; did you mean '{}'?", best);
}

}  // namespace bloomtool
