#include "input/bytes/byte_source.h"

#include <unistd.h>

#include <algorithm>

#include "base/bits.h"
#include "base/error.h"

namespace bloomtool {
namespace {

bool is_zstd(std::string_view head) {
  const bool is_skippable_frame =
      head.size() >= 4 && (head[0] & 0xf0) == 0x50 && head.substr(1, 3) == "\x2a\x4d\x18";
  return head.starts_with("\x28\xb5\x2f\xfd") || is_skippable_frame;
}

}  // namespace

ByteSource::ByteSource(File file) : file_(std::move(file)), size_(file_.regular_size()), layers_(1) {
  // Standard input may be a file of which the shell has read a part.
  if (size_)
    file_start_ = file_position_ = static_cast<std::uint64_t>(lseek(file_.descriptor(), 0, SEEK_CUR));
}

bool ByteSource::has_data_within(int milliseconds) const {
  const auto holds_data = [](const Layer& layer) {
    return !layer.put_back.empty() || !layer.undecoded.empty() || layer.may_have_output;
  };
  return size_ || ended_ || std::any_of(layers_.begin(), layers_.end(), holds_data) ||
         file_.has_data_within(milliseconds);
}

void ByteSource::unread(std::string_view bytes) {
  Layer& top = layers_.back();
  top.put_back.replace(0, top.put_back_read, bytes);
  top.put_back_read = 0;
}

std::string ByteSource::peek() {
  std::string head(512, '\0');
  std::size_t size = 0;
  while (size < head.size()) {
    const bool has_line = std::string_view(head).substr(0, size).find('\n') != std::string_view::npos;
    if (has_line && !has_data_within(0)) break;
    const std::size_t count = read_some(std::span(head).subspan(size));
    if (count == 0) break;
    size += count;
  }
  head.resize(size);
  unread(head);
  return head;
}

void ByteSource::decode_with(std::unique_ptr<Decoder> decoder) {
  Layer& layer = layers_.emplace_back();
  layer.decoder = std::move(decoder);
  layer.input.resize(256 * kKiB);
}

void ByteSource::unpack() {
  constexpr int kMostLayers = 4;
  std::string head = peek();
  for (int layers = 0; head.starts_with("\x1f\x8b") || is_zstd(head); ++layers) {
    if (layers == kMostLayers)
      fail(Fault::input, {"{} is compressed more than {} times over", name(), layers}, "unpack it first");
    compression_ = is_zstd(head) ? "zstd" : "gzip";
    decode_with(is_zstd(head) ? make_zstd_decoder() : make_gzip_decoder());
    head = peek();
  }
  if (head == "\x1f")
    fail(Fault::input, {"{}: the gzip stream is cut short (truncated) after one byte", name()});
}

void ByteSource::look_for_damage() {
  if (layers_.size() == 1) return;
  if (damage_) std::rethrow_exception(damage_);
  std::vector<char> sink(kMiB);
  for (std::uint64_t seen = 0; seen < 512 * kMiB && has_data_within(500);) {
    const std::size_t count = read_some(sink);
    if (count == 0) return;
    seen += count;
  }
}

std::optional<ByteSource::Extent> ByteSource::direct_extent() const {
  // Files under /proc claim a size of 0.
  if (layers_.size() > 1 || !size_ || *size_ < file_position_ || *size_ == 0) return std::nullopt;
  return Extent{&file_, file_position_ - (layers_[0].put_back.size() - layers_[0].put_back_read), *size_};
}

std::size_t ByteSource::read_layer(std::size_t depth, std::span<char> out) {
  Layer& layer = layers_[depth];
  if (!layer.put_back.empty()) {
    const std::size_t count = layer.put_back.copy(out.data(), out.size(), layer.put_back_read);
    layer.put_back_read += count;
    if (layer.put_back_read == layer.put_back.size()) {
      std::string().swap(layer.put_back);
      layer.put_back_read = 0;
    }
    return count;
  }
  if (depth > 0) return read_decoded(depth, out);
  // A terminal reports its end once, and would wait for more if asked again.
  const std::size_t count = ended_ ? 0 : file_.read_some(out.data(), out.size());
  ended_ = count == 0;
  // Any number of empty pipes may be kept while an input with rows is sought.
  if (ended_ && is_stream()) file_ = File(-1, file_.name());
  file_position_ += count;
  return count;
}

std::size_t ByteSource::read_decoded(std::size_t depth, std::span<char> out) {
  if (damage_) std::rethrow_exception(damage_);
  Layer& layer = layers_[depth];
  std::span<char> room = out;
  for (bool at_end = false; !at_end && room.size() == out.size();) {
    if (layer.undecoded.empty() && !layer.may_have_output) {
      layer.undecoded = {layer.input.data(), read_layer(depth - 1, layer.input)};
      at_end = layer.undecoded.empty();
    }
    try {
      at_end ? layer.decoder->finish() : layer.decoder->decode(layer.undecoded, room);
    } catch (const Error& cause) {
      damage_ = std::make_exception_ptr(cause.within(name()));
      std::rethrow_exception(damage_);
    }
    layer.may_have_output = room.empty();
  }
  return out.size() - room.size();
}

}  // namespace bloomtool
