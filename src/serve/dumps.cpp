// BF.SCANDUMP and BF.LOADCHUNK. A filter with RedisBloom's hash has RedisBloom's dump. Any other has the
// bytes of its file, after a first chunk that says how many there are. An iterator is 1 plus the offset of a
// chunk's end.

#include "format/open_filter.h"
#include "serve/commands.h"

namespace bloomtool {
namespace {

constexpr std::string_view kFileDumpMark = "bloomtool file of ";
// Above these, an iterator says which dump it belongs to. All of it fits in a JavaScript number.
constexpr unsigned kOffsetBits = 40;
constexpr std::uint64_t kOffsetMask = (std::uint64_t{1} << kOffsetBits) - 1;
constexpr std::uint64_t kDumpNumbers = 8192;
constexpr std::size_t kMaxDumps = 16;

void reply_with_chunk(const ServeCall& call, std::uint64_t iterator, std::string_view chunk) {
  call.out.array(2);
  call.out.integer(chunk.empty() ? 0 : iterator);
  call.out.bulk(chunk);
}

// A file is only ever appended to or replaced, so what it has now stays as it is while it is open.
void start_file_dump(const ServeCall& call) {
  const auto file = std::make_shared<File>(File::open(call.store.path_of(call.key())));
  const std::uint64_t size = file->regular_size().value_or(0);
  const std::uint64_t number = ++call.store.dumps_made % kDumpNumbers;
  call.store.dumps.erase((number - kMaxDumps) % kDumpNumbers);
  call.store.dumps[number] = {file, size};
  reply_with_chunk(call, number << kOffsetBits | 1, text("{}{}", kFileDumpMark, size));
}

void finish_upload(const ServeCall& call, Upload& upload) {
  FilterSet set;
  call.floor.aside([&] {
    const std::string_view bytes = as_chars(upload.bytes.pages.bytes());
    if (!upload.header.starts_with(kFileDumpMark)) {
      set.key_rules = binary_keys();
      set.provenance.columns.origin = KeyOrigin::lines;
      set.bits.layout = &kRedisChainLayout;
      set.bits.hash_spec.name = kRedisHash;
      set.bits.groups = {{std::string(kSoleGroup), {}, {}, {}, {}, {}, upload.bytes.pages.bytes()}};
      return read_redis_header(upload.header).describe(set.bits.groups[0]);
    }
    OpenedFilter filter = read_filter(std::make_shared<FileCopy>("the dump", bytes), "");
    load_for_change(filter);
    set = std::move(filter.set);
  });
  call.store.install(call.floor, call.key(), set);
}

}  // namespace

void scan_dump(const ServeCall& call) {
  const FilterSet& set = existing(call.store.find(call.floor, call.key())).set();
  const std::uint64_t iterator =
      value_or_refuse(to_unsigned(call.request[2]), "Second argument must be numeric");
  const std::uint64_t offset = (iterator - 1) & kOffsetMask;
  if (set.bits.hash_spec.name == kRedisHash && iterator >> kOffsetBits == 0) {
    const RedisChain chain = RedisChain::of(set.bits.groups[0], set.bits.p);
    if (iterator == 0) return reply_with_chunk(call, 1, chain.header());
    const std::string_view chunk = redis_chunk(chain, set.bits.groups[0], offset);
    return reply_with_chunk(call, iterator + chunk.size(), chunk);
  }
  if (iterator == 0) return start_file_dump(call);
  const auto found = call.store.dumps.find(iterator >> kOffsetBits);
  if (found == call.store.dumps.end()) refuse_call("ERR that dump is over; start again at 0");
  const std::shared_ptr<File> file = found->second.first;
  const std::uint64_t left = found->second.second - std::min(offset, found->second.second);
  std::string chunk;
  call.floor.aside([&] { chunk = file->bytes_at(offset, std::min(left, kDumpChunkBytes)); });
  if (chunk.empty()) call.store.dumps.erase(iterator >> kOffsetBits);
  reply_with_chunk(call, iterator + chunk.size(), chunk);
}

void load_chunk(const ServeCall& call) {
  call.store.require_writable();
  const std::uint64_t iterator =
      value_or_refuse(to_unsigned(call.request[2]), "ERR Second argument must be numeric");
  const std::uint64_t end = (iterator - 1) & kOffsetMask;
  const std::string_view chunk = call.request[3];
  const std::string key = call.key();
  const Floor::Claim claim(call.floor, {key});
  const bool has_file = stamp_if_there(call.store.path_of(key)).has_value();
  if (has_file && call.store.load(call.floor, key) != nullptr) refuse_call("ERR item exists");
  if (end == 0) {
    const std::uint64_t bytes = chunk.starts_with(kFileDumpMark)
                                    ? to_unsigned(chunk.substr(kFileDumpMark.size())).value_or(0)
                                    : read_redis_header(chunk).data_bytes();
    if (bytes == 0) refuse_call("ERR received bad data");
    call.store.start_upload(call.floor, key, std::string(chunk), bytes);
    return call.out.status("OK");
  }
  Upload* const upload = call.store.upload(key);
  if (upload == nullptr) refuse_call("ERR not found");
  call.floor.aside([&] { upload->bytes.put(end, chunk); });
  if (upload->bytes.is_whole()) finish_upload(call, *upload);
  call.out.status("OK");
}

}  // namespace bloomtool
