#pragma once

#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "input/bytes/decoder.h"
#include "os/file.h"

namespace bloomtool {

// Bytes that are no file of their own, such as an archive's member.
class InnerStream {
 public:
  virtual ~InnerStream() = default;
  // As those of ByteSource.
  virtual std::size_t read_some(std::span<char> out) = 0;
  virtual bool is_stream() const = 0;
  // Of the file that holds them, since they began.
  virtual std::uint64_t file_bytes_read() const = 0;
};

// A file or pipe seen through a stack of decoders. One thread reads at a time.
class ByteSource {
 public:
  static constexpr std::size_t kMaxPeekBytes = 512;

  ByteSource() : ended_(true), layers_(1) {}
  explicit ByteSource(File file);
  ByteSource(std::unique_ptr<InnerStream> inner, std::string name);

  const std::string& name() const { return file_.name(); }
  // Whether it cannot be opened again.
  bool is_stream() const { return inner_ ? inner_->is_stream() : !is_regular_; }

  // Returns what is there, at least one byte, or 0 at the end.
  std::size_t read_some(std::span<char> out) { return read_layer(layers_.size() - 1, out); }
  bool has_data_within(int milliseconds) const;
  // Puts bytes back, to be read next.
  void unread(std::string_view bytes);
  // Up to kMaxPeekBytes of the next bytes, which stay unread. A whole line of text is enough, so that a
  // conversation can start.
  std::string peek();
  // From now on, what has not been read yet goes through `decoder`.
  void decode_with(std::unique_ptr<Decoder> decoder);
  // Recognises compression by signature or name, and decodes it. A second call finds nothing more to do.
  void unpack();
  // What unpack() found innermost; empty for nothing.
  const std::string& compression() const { return compression_; }
  // For idle threads, at any time. False if there is nothing to decode at present.
  bool decode_ahead() const { return layers_.size() > 1 && layers_[1].decoder->decode_ahead(); }
  // Reads on for a while, and throws if the stream turns out to be damaged.
  void look_for_damage();

  // What remains of a regular file that needs no decoding: threads can read it side by side.
  struct Extent {
    const File* file;
    std::uint64_t start;
    std::uint64_t end;
  };
  std::optional<Extent> direct_extent() const;
  // Frees the bytes that were put back, once that extent is read instead. Nothing may be read after this.
  void drop_unread() {
    std::string().swap(layers_[0].put_back);
    layers_[0].put_back_read = 0;
  }

  // All that is left, as a whole regular file: its own if that is one, or else a copy in `temp_dir`. Nothing
  // may be read after this.
  File take_as_file(const std::string& temp_dir);

  std::uint64_t file_bytes_read() const {
    return inner_ ? inner_->file_bytes_read() : file_position_ - file_start_;
  }

 private:
  struct Layer {
    std::unique_ptr<Decoder> decoder;  // none for the file itself
    std::string put_back;
    std::size_t put_back_read = 0;
    std::vector<char> input;
    std::string_view undecoded;
    bool may_have_output = false;
  };

  std::size_t read_layer(std::size_t depth, std::span<char> out);
  std::size_t read_decoded(std::size_t depth, std::span<char> out);

  File file_;
  std::unique_ptr<InnerStream> inner_;
  bool is_regular_ = false;
  std::optional<std::uint64_t> size_;  // if it can be trusted
  std::uint64_t file_start_ = 0;
  std::uint64_t file_position_ = 0;
  bool ended_ = false;
  bool is_unpacked_ = false;
  std::vector<Layer> layers_;
  std::string compression_;
  std::exception_ptr damage_;
};

}  // namespace bloomtool
