// The file is the BF.LOADCHUNK commands that restore a dump, as `redis-cli --pipe` takes them.

#include "format/redisbloom.h"

#include "base/text.h"
#include "format/foreign.h"

namespace bloomtool {
namespace {

constexpr std::string_view kLoadChunk = "*4\r\n$12\r\nBF.LOADCHUNK\r\n";

std::string_view take_bulk(ByteReader& in) {
  const std::string_view line = in.take(in.rest().find("\r\n"));
  const std::optional<std::uint64_t> size =
      line.starts_with('$') ? to_unsigned(line.substr(1)) : std::nullopt;
  in.take(2);
  const std::string_view bytes = in.take(size.value_or(0));
  if (!size || in.take(2) != "\r\n") fail_invalid();
  return bytes;
}

ForeignFilter read_redisbloom(std::string_view bytes) {
  ByteReader in(bytes);
  std::optional<std::string_view> first_key;
  // Gives the end of a chunk, and the chunk.
  const auto next = [&] {
    if (in.take(kLoadChunk.size()) != kLoadChunk)
      fail(Fault::bad_filter, "it has another command than BF.LOADCHUNK");
    const std::string_view key = take_bulk(in);
    if (std::exchange(first_key, key).value_or(key) != key)
      fail(Fault::bad_filter, "it has more than one key");
    const std::uint64_t iterator = to_unsigned(take_bulk(in)).value_or(0);
    return std::pair(iterator - 1, take_bulk(in));
  };
  const RedisChain chain = read_redis_header(next().second);
  if (chain.data_bytes() > bytes.size()) fail_truncated();
  DumpBytes dump(chain.data_bytes());
  while (!in.rest().empty()) std::apply([&](auto... chunk) { dump.put(chunk...); }, next());
  if (!dump.is_whole()) dump.fail_partial();
  ForeignFilter filter;
  filter.bits = std::move(dump.pages);
  chain.describe(filter.group);
  // One layer is a plain filter, which can be merged.
  if (chain.layers.size() == 1 && chain.layers[0].shift == 0) filter.group.parameters.clear();
  if (const double p = chain.layers[0].p * (chain.grows() ? 2 : 1); p < 1) filter.p = p;
  return filter;
}

void write_redisbloom(const FilterBits& set, const Group& group, const ByteSink& sink) {
  const RedisChain chain = RedisChain::of(group, set.p);
  const auto write = [&](std::uint64_t end, std::string_view chunk) {
    const std::string iterator = std::to_string(end + 1);
    sink(text("{}${}\r\n{}\r\n${}\r\n{}\r\n${}\r\n", kLoadChunk, group.name.size(), group.name,
              iterator.size(), iterator, chunk.size()));
    sink(chunk);
    sink("\r\n");
  };
  write(0, chain.header());
  for (std::uint64_t end = 0; end < group.data.size();) {
    const std::string_view chunk = redis_chunk(chain, group, end);
    write(end += chunk.size(), chunk);
  }
}

}  // namespace

const ForeignFormat kRedisBloomFormat{
    .name = "redisbloom",
    .hash = kRedisHash,
    .layered = []() -> const Layout& { return kRedisChainLayout; },
    .most_bits = ClassicProbes::kMaxBits,
    .unit_bits = 64,
    .is_named_by_file = true,
    .file_suffix = ".resp",
    // The first layer gets half of the rate, and those that it may grow get the rest.
    .shape_for = [](std::uint64_t keys, double p) { return redis_shape(keys, p / 2); },
    .recognises = [](std::string_view bytes) { return bytes.starts_with(kLoadChunk); },
    .read = read_redisbloom,
    .write = write_redisbloom,
};

RedisChain read_redis_header(std::string_view bytes) {
  RedisChain chain = RedisChain::of(bytes);
  if (!chain.is_valid() || chain.header() != bytes) fail(Fault::bad_filter, "received bad data");
  return chain;
}

std::string_view redis_chunk(const RedisChain& chain, const Group& group, std::uint64_t offset) {
  std::uint64_t end = 0;
  for (const RedisLayer& layer : chain.layers) {
    end += layer.bytes;
    if (offset < end) return as_chars(group.data.first(end)).substr(offset, kDumpChunkBytes);
  }
  return {};
}

void DumpBytes::put(std::uint64_t end, std::string_view chunk) {
  if (end < chunk.size() || end > pages.size()) fail(Fault::bad_filter, "invalid offset - no link found");
  chunk.copy(pages.chars() + end - chunk.size(), chunk.size());
  later_.emplace(end - chunk.size(), end);
  for (; !later_.empty() && later_.begin()->first <= covered_; later_.erase(later_.begin()))
    covered_ = std::max(covered_, later_.begin()->second);
}

void DumpBytes::fail_partial() const {
  fail(Fault::bad_filter,
       {"the dump lacks its chunk at byte {} of {}", with_commas(covered_), with_commas(pages.size())});
}

}  // namespace bloomtool
