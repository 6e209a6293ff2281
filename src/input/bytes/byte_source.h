#pragma once

#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "os/file.h"
#include "rules/rules.h"

namespace bloomtool {

// One step between a file's bytes and UTF-8 text. Its errors give the cause, and the caller adds the file.
class Decoder {
 public:
  virtual ~Decoder() = default;
  // Takes from the front of `in` and fills the front of `out`, shortening both, until either is used up.
  virtual void decode(std::string_view& in, std::span<char>& out) = 0;
  // The input has ended: throws if it should not have.
  virtual void finish() = 0;
  // For any idle thread. False if there is nothing to decode at present. It leaves any failure to decode().
  virtual bool decode_ahead() { return false; }
  // Whether more input at a time would give such threads work.
  virtual bool wants_more_input() const { return false; }
};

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

  ByteSource() : ended_(true) {}
  explicit ByteSource(File file)
      : file_(std::move(file)), is_regular_(file_.regular_size()), span_(file_.unread_span()) {}
  ByteSource(std::unique_ptr<InnerStream> inner, std::string name)
      : file_(-1, std::move(name)), inner_(std::move(inner)) {}

  const std::string& name() const { return file_.name(); }
  // Whether it cannot be opened again.
  bool is_stream() const { return inner_ ? inner_->is_stream() : !is_regular_; }

  // Returns what is there, at least one byte, or 0 at the end.
  std::size_t read_some(std::span<char> out) { return read_layer(layers_.size() - 1, out); }
  bool has_data_within(int milliseconds) const;
  // Puts bytes back, to be read next.
  void unread(std::string_view bytes);
  // Up to that many of the next bytes, which stay unread. A whole line of text is enough, so that a
  // conversation can start.
  std::string peek(std::size_t most = kMaxPeekBytes);
  // From now on, what has not been read yet goes through `decoder`.
  void decode_with(std::unique_ptr<Decoder> decoder);
  // Recognises compression by signature or name, and decodes it.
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
  void drop_unread() { layers_[0].drop_put_back(); }

  // All that is left, as a whole regular file: its own if that is one, or else a copy in `temp_dir`. Nothing
  // may be read after this.
  File take_as_file(const std::string& temp_dir);

  std::uint64_t file_bytes_read() const { return inner_ ? inner_->file_bytes_read() : bytes_read_; }

 private:
  struct Layer {
    void drop_put_back() {
      std::string().swap(put_back);
      put_back_read = 0;
    }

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
  std::optional<File::Span> span_;  // if it can be trusted. The shell may have read a part of standard input.
  std::uint64_t bytes_read_ = 0;
  bool ended_ = false;
  std::vector<Layer> layers_ = std::vector<Layer>(1);
  std::string compression_;
  std::exception_ptr damage_;
};

struct TextForm {
  Encoding encoding = Encoding::detect;  // which stands for UTF-8 that no one has named
  bool has_byte_order_mark = false;
};

// Makes the unpacked `source` UTF-8 text: from the encoding that its byte-order mark names, or else from
// `given`. Formats that are not text are refused, with a way out.
TextForm decode_to_text(ByteSource& source, Encoding given);
// The same without any look at the bytes.
TextForm decode_as(ByteSource& source, Encoding encoding);

std::unique_ptr<Decoder> make_text_decoder(Encoding encoding);
// The reverse of a text decoder, for rows that are passed on as they came.
std::string encode_text(std::string_view utf8, Encoding encoding);

bool starts_as_arrow_stream(std::string_view head);

}  // namespace bloomtool
