// Two JSON formats with the same members, told apart only by their order. They differ in hash and bit order.

#include <algorithm>
#include <nlohmann/json.hpp>

#include "filter/sizing.h"
#include "format/foreign.h"

namespace bloomtool {
namespace {

constexpr std::string_view kBase64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

// PySpark's bitarray counts a byte's bits from the top.
enum class BitOrder : std::uint8_t { low_first, high_first };

std::uint8_t in_order(std::uint32_t byte, BitOrder order) {
  if (order == BitOrder::high_first) {
    byte = (byte & 0xf0) >> 4 | (byte & 0x0f) << 4;
    byte = (byte & 0xcc) >> 2 | (byte & 0x33) << 2;
    byte = (byte & 0xaa) >> 1 | (byte & 0x55) << 1;
  }
  return static_cast<std::uint8_t>(byte);
}

void write_base64(std::span<const std::uint8_t> bytes, BitOrder order, const ByteSink& sink) {
  std::string out;
  for (std::size_t at = 0; at < bytes.size(); at += 3) {
    const std::size_t count = std::min<std::size_t>(3, bytes.size() - at);
    std::uint32_t triple = 0;
    for (std::size_t i = 0; i < count; ++i)
      triple |= std::uint32_t{in_order(bytes[at + i], order)} << (16 - 8 * i);
    for (std::size_t i = 0; i < 4; ++i) out += i <= count ? kBase64[(triple >> (18 - 6 * i)) & 63] : '=';
    if (out.size() >= kMiB) sink(std::exchange(out, {}));
  }
  sink(out);
}

// Returns the number of bytes.
std::size_t read_base64(std::string_view encoded, BitOrder order, std::span<std::uint8_t> out) {
  if (encoded.size() % 4 != 0) fail(Fault::bad_filter, "its bitvector is not Base64");
  for (int padding = 0; padding < 2 && encoded.ends_with('='); ++padding) encoded.remove_suffix(1);
  if (encoded.size() * 3 / 4 > out.size())
    fail(Fault::bad_filter, "its bitvector is longer than filter_lenght allows");
  std::size_t count = 0;
  std::uint32_t pending = 0;
  unsigned pending_bits = 0;
  for (const char digit : encoded) {
    const std::size_t value = kBase64.find(digit);
    if (value == std::string_view::npos) fail(Fault::bad_filter, "its bitvector is not Base64");
    pending = pending << 6 | static_cast<std::uint32_t>(value);
    pending_bits += 6;
    if (pending_bits < 8) continue;
    pending_bits -= 8;
    out[count++] = in_order((pending >> pending_bits) & 0xff, order);
  }
  return count;
}

bool starts_with_member(std::string_view bytes, std::string_view quoted_name) {
  bytes = trimmed(bytes);
  return bytes.starts_with('{') && trimmed(bytes.substr(1)).starts_with(quoted_name);
}

std::int32_t as_int32(const nlohmann::json& value, std::string_view member) {
  if (!value.is_number_integer() || value.get<double>() < INT32_MIN || value.get<double>() > INT32_MAX) {
    fail(Fault::bad_filter, {"its {} is not a 32-bit integer", member});
  }
  return value.get<std::int32_t>();
}

template <BitOrder Order>
ForeignFilter read_json(std::string_view bytes) {
  const auto refuse_depth = [](int depth, nlohmann::json::parse_event_t, const nlohmann::json&) {
    if (depth > 8) fail(Fault::bad_filter, "it is nested too deeply");
    return true;
  };
  const nlohmann::json object = nlohmann::json::parse(bytes, refuse_depth, false);
  if (!object.is_object()) fail(Fault::bad_filter, "it is not one complete JSON object");
  const auto member = [&](const char* name) -> const nlohmann::json& {
    if (!object.contains(name)) fail(Fault::bad_filter, {"it lacks the member {}", name});
    return object[name];
  };
  if (member("hash_function") != "mmh2") fail(Fault::bad_filter, "its hash_function is not mmh2");
  if (!member("hash_seeds").is_array()) fail(Fault::bad_filter, "its hash_seeds is not an array");
  if (!member("bitvector").is_string()) fail(Fault::bad_filter, "its bitvector is not a string");
  ForeignFilter filter;
  filter.group.name = std::to_string(as_int32(member("rating"), "rating"));
  for (const nlohmann::json& seed : member("hash_seeds"))
    filter.probe_seeds.push_back(as_int32(seed, "hash seed"));
  filter.allocate(as_int32(member("filter_lenght"), "filter_lenght"), std::ssize(filter.probe_seeds));
  const std::span<std::uint8_t> buffer = filter.bits.bytes().first(divide_up(filter.group.shape.bits, 8));
  const std::size_t count =
      read_base64(member("bitvector").template get_ref<const std::string&>(), Order, buffer);
  // Only Java's BitSet drops trailing zeros.
  if (Order == BitOrder::high_first && count < buffer.size())
    fail(Fault::bad_filter, "its bitvector is shorter than filter_lenght");
  return filter;
}

std::string seed_list(const FilterBits& set, const Group& group) {
  std::vector<std::string> seeds;
  for (std::size_t i = 0; i < group.shape.num_hashes; ++i) {
    seeds.push_back(
        std::to_string(set.hash_spec.probe_seeds[group.parameters.empty() ? i : group.parameters[i]]));
  }
  return joined(seeds, ", ");
}

std::string_view rating_of(const Group& group) {
  return group.name == kSoleGroup ? "0" : std::string_view(group.name);
}

void write_hadoop_json(const FilterBits& set, const Group& group, const ByteSink& sink) {
  sink(text(R"({{"rating":{},"hash_function":"mmh2","filter_lenght":{},"hash_seeds":[{}],"bitvector":")",
            rating_of(group), group.shape.bits, seed_list(set, group)));
  write_base64(group.data.first(as_chars(group.data).find_last_not_of('\0') + 1), BitOrder::low_first, sink);
  sink("\"}\n");
}

void write_pyspark_json(const FilterBits& set, const Group& group, const ByteSink& sink) {
  sink(text(R"({{"hash_seeds": [{}], "filter_lenght": {}, "bitvector": ")", seed_list(set, group),
            group.shape.bits));
  write_base64(group.data.first(divide_up(group.shape.bits, 8)), BitOrder::high_first, sink);
  sink(text(R"(", "rating": {}, "hash_function": "mmh2"}})", rating_of(group)));
}

}  // namespace

const ForeignFormat kHadoopJsonFormat{
    .name = "hadoop-json",
    .hash = "hadoop-murmur2",
    .seeding = Seeding::seed_a_probe,
    .most_bits = INT32_MAX,
    .is_json = true,
    .final_sigma = FinalSigma::java,
    .file_prefix = "bloom_filter_",
    .file_suffix = "-r-00000",
    .shape_for = textbook_shape,
    .recognises = [](std::string_view bytes) { return starts_with_member(bytes, "\"rating\""); },
    .read = read_json<BitOrder::low_first>,
    .write = write_hadoop_json,
};

const ForeignFormat kPysparkJsonFormat{
    .name = "pyspark-json",
    .hash = "murmur3-32",
    .seeding = Seeding::seed_a_probe,
    .most_bits = INT32_MAX,
    .is_json = true,
    .final_sigma = FinalSigma::python,
    .file_suffix = ".json",
    .shape_for = textbook_shape,
    .recognises = [](std::string_view bytes) { return starts_with_member(bytes, "\"hash_seeds\""); },
    .read = read_json<BitOrder::high_first>,
    .write = write_pyspark_json,
};

}  // namespace bloomtool
