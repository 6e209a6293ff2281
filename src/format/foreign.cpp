#include "format/foreign.h"

#include <algorithm>
#include <array>
#include <climits>

#include "base/utf8.h"
#include "os/platform.h"

namespace bloomtool {

void ForeignFilter::allocate(std::int64_t bit_count, std::int64_t hash_count) {
  if (bit_count < 1) fail(Fault::bad_filter, {"it claims {} bits", bit_count});
  if (hash_count < 1 || hash_count > kMaxForeignHashes)
    fail(Fault::bad_filter, {"it claims {} hashes, and 1 to {} are possible", hash_count, kMaxForeignHashes});
  shape = {static_cast<std::uint64_t>(bit_count), static_cast<std::uint32_t>(hash_count)};
  require_memory(shape.bytes(), "it");
  bits = Pages::zeroed(shape.bytes());
}

std::span<const ForeignFormat* const> foreign_formats() {
  static constexpr std::array kFormats{&kHadoopJsonFormat, &kPysparkJsonFormat, &kHadoopFormat,
                                       &kSparkFormat,      &kSparkV1Format,     &kGuavaFormat,
                                       &kParquetFormat,    &kDcsoFormat};
  return kFormats;
}

const ForeignFormat* foreign_format(std::string_view name) {
  for (const ForeignFormat* format : foreign_formats()) {
    if (format->name == name) return format;
  }
  return nullptr;
}

std::vector<std::string> format_names() {
  std::vector<std::string> names{std::string(kNativeFormat)};
  for (const ForeignFormat* format : foreign_formats()) names.emplace_back(format->name);
  return names;
}

std::string group_file_name(const ForeignFormat& format, std::string_view group) {
  std::string name(format.file_prefix);
  for (const char c : group) {
    const bool is_safe =
        is_digit(c) || (ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z') || c == '-' || c == '_' || c == '.';
    name += is_safe ? std::string(1, c) : text("%{:02X}", static_cast<std::uint8_t>(c));
  }
  name += format.file_suffix;
  if (name.size() > NAME_MAX)
    fail(Fault::unsupported, {"the group {} is too long to name a file", excerpt(group)},
         "use bloomtool's own format");
  return name;
}

std::optional<std::string> group_of_file(const ForeignFormat& format, std::string_view file_name) {
  const std::size_t affixes = format.file_prefix.size() + format.file_suffix.size();
  if (file_name.size() <= affixes || !file_name.starts_with(format.file_prefix) ||
      !file_name.ends_with(format.file_suffix)) {
    return std::nullopt;
  }
  const std::string_view encoded = file_name.substr(format.file_prefix.size(), file_name.size() - affixes);
  std::string group;
  for (std::size_t i = 0; i < encoded.size(); ++i) {
    const auto byte = encoded[i] == '%' && i + 2 < encoded.size() ? to_unsigned(encoded.substr(i + 1, 2), 16)
                                                                  : std::nullopt;
    group += byte ? static_cast<char>(*byte) : encoded[i];
    if (byte) i += 2;
  }
  return group;
}

}  // namespace bloomtool
