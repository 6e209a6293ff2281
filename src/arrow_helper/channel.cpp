#include "arrow_helper/channel.h"

#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <iterator>
#include <sstream>
#include <system_error>

namespace bloomtool::helper {

Output::~Output() { close(descriptor_); }

arrow::Status Output::Write(const void* data, std::int64_t size) {
  for (std::int64_t done = 0; done < size;) {
    const ssize_t count =
        TEMP_FAILURE_RETRY(write(descriptor_, static_cast<const char*>(data) + done, size - done));
    if (count < 0) return arrow::Status::IOError(std::generic_category().message(errno));
    done += count;
  }
  position_ += size;
  return arrow::Status::OK();
}

bool Channel::read(char* to, std::size_t size) {
  for (std::size_t done = 0; done < size;) {
    const ssize_t count = TEMP_FAILURE_RETRY(::read(descriptor_, to + done, size - done));
    if (count <= 0) return false;
    done += static_cast<std::size_t>(count);
  }
  return true;
}

std::optional<Request> Channel::receive() {
  std::array<std::uint32_t, 2> sizes{};
  iovec first{sizes.data(), 1};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
  msghdr message{};
  message.msg_iov = &first;
  message.msg_iovlen = 1;
  message.msg_control = control.data();
  message.msg_controllen = control.size();
  if (TEMP_FAILURE_RETRY(recvmsg(descriptor_, &message, 0)) != 1) return std::nullopt;
  Request request;
  if (const cmsghdr* const rights = CMSG_FIRSTHDR(&message))
    std::memcpy(&request.descriptor, CMSG_DATA(rights), sizeof(int));
  if (!read(reinterpret_cast<char*>(sizes.data()) + 1, sizeof sizes - 1)) return std::nullopt;
  std::string words(sizes[0], '\0');
  request.data.resize(sizes[1]);
  if (!read(words.data(), words.size()) || !read(request.data.data(), request.data.size()))
    return std::nullopt;
  std::istringstream stream(words);
  request.words.assign(std::istream_iterator<std::string>(stream), {});
  return request;
}

arrow::Status Channel::say(std::uint32_t mark, const std::string& words) {
  const std::array<std::uint32_t, 2> head{mark, static_cast<std::uint32_t>(words.size())};
  const arrow::Status status = Write(head.data(), sizeof head);
  return status.ok() ? Write(words) : status;
}

}  // namespace bloomtool::helper
