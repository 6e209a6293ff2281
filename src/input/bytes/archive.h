#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/message.h"
#include "input/bytes/byte_source.h"

namespace bloomtool {

// By the first bytes, once they are unpacked: zip or tar.
bool is_archive(std::string_view head);

// Gives the files in an archive, one after another.
class Archive {
 public:
  struct Member {
    std::string path;  // within the archive
    ByteSource bytes;  // which may outlive this, but must not be read after the next call
  };

  // A zip archive's index is at its end, so one that is not a plain file is first copied to `temp_dir`.
  Archive(ByteSource bytes, const std::string& temp_dir, Notify notify);

  // Throws if the archive turns out to be damaged or cut short.
  std::optional<Member> next();

 private:
  class Reader;
  class MemberStream;

  std::shared_ptr<Reader> reader_;
  Notify notify_;
};

}  // namespace bloomtool
