#include "cli/values.h"

#include <cmath>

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

std::uint64_t parse_seed(std::string_view value) {
  const auto seed = value.starts_with("0x") ? to_unsigned(value.substr(2), 16) : to_unsigned(value);
  if (!seed) fail(Fault::request, "it must be a whole number below 2^64, or random");
  return *seed;
}

char parse_delimiter(std::string_view value) {
  if (value == "tab" || value == "\\t") return '\t';
  if (value == "space" || value == "blanks" || value == "whitespace") return kBlanks;
  if (value == "comma") return ',';
  if (value == "semicolon") return ';';
  if (value == "pipe") return '|';
  if (value == "none") return kNoDelimiter;
  if (value.size() != 1 || value.find_first_of("\"\r\n") == 0 || (value[0] & 0x80) != 0) {
    fail(Fault::request,
         "it must be one ASCII character other than a quote or a line break, or tab, comma, semicolon, pipe "
         "or space");
  }
  return value[0];
}

Encoding parse_encoding(std::string_view value) {
  std::string name = ascii_lower(value);
  std::erase_if(name, [](char c) { return c == '-' || c == '_'; });
  if (name == "auto") return Encoding::detect;
  if (name == "utf8" || name == "utf8sig" || name == "ascii") return Encoding::utf8;
  if (name == "utf16" || name == "utf16le") return Encoding::utf16le;
  if (name == "utf16be") return Encoding::utf16be;
  if (name == "windows1252" || name == "cp1252") return Encoding::windows1252;
  if (name == "latin1" || name == "iso88591") return Encoding::latin1;
  fail(Fault::request, {"it must be one of {}", joined({kEncodingNames.begin(), kEncodingNames.end()}, ", ")},
       "convert any other with iconv");
}

}  // namespace bloomtool
