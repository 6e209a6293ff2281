#include "input/bytes/byte_source.h"

#include <algorithm>

#include "base/bits.h"
#include "base/error.h"
#include "input/bytes/codecs.h"
#include "os/platform.h"
#include "os/threads.h"

namespace bloomtool {

bool ByteSource::has_data_within(int milliseconds) const {
  const auto holds_data = [](const Layer& layer) {
    return !layer.put_back.empty() || !layer.undecoded.empty() || layer.may_have_output;
  };
  return is_regular_ || inner_ || ended_ || std::any_of(layers_.begin(), layers_.end(), holds_data) ||
         file_.has_data_within(milliseconds);
}

void ByteSource::unread(std::string_view bytes) {
  Layer& top = layers_.back();
  top.put_back.replace(0, top.put_back_read, bytes);
  top.put_back_read = 0;
}

std::string ByteSource::peek(std::size_t most) {
  std::string head(most, '\0');
  std::size_t size = 0;
  while (size < head.size()) {
    // A stream may pause after its first line, or after that in a compressed form.
    const std::string_view start = std::string_view(head).substr(0, size);
    const bool is_telling = start.find('\n') != std::string_view::npos || start.starts_with("\x1f\x8b\x08") ||
                            start.starts_with("\x28\xb5\x2f\xfd");
    if (is_telling && !has_data_within(0)) break;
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
  constexpr int kMaxLayers = 4;
  for (int layers = 0;; ++layers) {
    const std::string head = peek();
    const Codec* codec = nullptr;
    try {
      codec = codec_of(head, layers == 0 ? name() : "");
    } catch (const Error& cause) {
      throw cause.within(name());
    }
    if (codec == nullptr || codec->make == nullptr) return;
    if (layers == kMaxLayers)
      fail(Fault::input, {"{} is compressed more than {} times over", name(), layers}, "unpack it first");
    compression_ = codec->name;
    // Each helper would reserve a whole window, which a limited address space cannot spare.
    const bool is_parallel = layers_.size() == 1 && !codec->member_start.empty() && !spare_address_space();
    decode_with(is_parallel ? make_parallel_decoder(*codec) : codec->make());
  }
}

void ByteSource::look_for_damage() {
  if (layers_.size() == 1 && !inner_) return;
  if (damage_) std::rethrow_exception(damage_);
  std::vector<char> sink(kMiB);
  for (std::uint64_t seen = 0; seen < 512 * kMiB && has_data_within(500);) {
    const std::size_t count = read_some(sink);
    if (count == 0) return;
    seen += count;
  }
}

std::optional<ByteSource::Extent> ByteSource::direct_extent() const {
  if (layers_.size() > 1 || !span_ || span_->end < span_->start + bytes_read_) return std::nullopt;
  const std::size_t put_back = layers_[0].put_back.size() - layers_[0].put_back_read;
  return Extent{&file_, span_->start + bytes_read_ - put_back, span_->end};
}

File ByteSource::take_as_file(const std::string& temp_dir) {
  if (const std::optional<Extent> extent = direct_extent(); extent && extent->start == 0)
    return std::exchange(file_, File(-1, file_.name()));
  File copy = File::scratch(temp_dir);
  std::vector<char> piece(kMiB);
  for (std::uint64_t size = 0;;) {
    Interruption::check();
    const std::size_t count = read_some(piece);
    if (count == 0) return copy;
    copy.write_at({piece.data(), count}, size);
    size += count;
  }
}

std::size_t ByteSource::read_layer(std::size_t depth, std::span<char> out) {
  Layer& layer = layers_[depth];
  if (!layer.put_back.empty()) {
    const std::size_t count = layer.put_back.copy(out.data(), out.size(), layer.put_back_read);
    layer.put_back_read += count;
    if (layer.put_back_read == layer.put_back.size()) layer.drop_put_back();
    return count;
  }
  if (damage_) std::rethrow_exception(damage_);
  // A terminal reports its end once, and would wait for more if asked again.
  if (depth == 0 && ended_) return 0;
  try {
    if (depth > 0) return read_decoded(depth, out);
    const std::size_t count = inner_ ? inner_->read_some(out) : file_.read_some(out.data(), out.size());
    bytes_read_ += count;
    ended_ = count == 0;
    // Any number of empty pipes may be kept while an input with rows is sought.
    if (ended_ && !is_regular_) file_ = File(-1, file_.name());
    return count;
  } catch (const Error&) {
    if (depth > 0 || inner_) damage_ = std::current_exception();
    throw;
  }
}

std::size_t ByteSource::read_decoded(std::size_t depth, std::span<char> out) {
  Layer& layer = layers_[depth];
  std::span<char> rest = out;
  for (bool at_end = false; !at_end && rest.size() == out.size();) {
    if (layer.undecoded.empty() && !layer.may_have_output) {
      if (layer.decoder->wants_more_input()) layer.input.resize(4 * kMiB);
      layer.undecoded = {layer.input.data(), read_layer(depth - 1, layer.input)};
      at_end = layer.undecoded.empty();
    }
    try {
      at_end ? layer.decoder->finish() : layer.decoder->decode(layer.undecoded, rest);
    } catch (const Error& cause) {
      throw cause.within(name());
    }
    layer.may_have_output = rest.empty();
  }
  return out.size() - rest.size();
}

}  // namespace bloomtool
