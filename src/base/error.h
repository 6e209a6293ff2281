#pragma once

#include <stdexcept>
#include <string_view>

#include "base/message.h"
#include "base/settings.h"
#include "bloomtool/error.h"

namespace bloomtool {

// Every failure. what() spells settings plainly; a door with words of its own spells message() instead.
class Error : public std::runtime_error {
 public:
  Error(Fault fault, Message cause, Message remedy = {}, int system_code = 0);

  Fault fault() const { return fault_; }
  // What happened, with the file and line where there are any.
  const Message& cause() const { return cause_; }
  // What would help. Empty if nothing is known to.
  const Message& remedy() const { return remedy_; }
  // errno for a failed system call, and otherwise 0.
  int system_code() const { return system_code_; }
  // The two together. A remedy that starts with a capital is a sentence of its own.
  Message message() const;

  // The same failure, as "PLACE: CAUSE".
  Error within(const Message& place) const;

 private:
  Fault fault_;
  Message cause_;
  Message remedy_;
  int system_code_;
};

// The reader of our output has gone, as `head` does. It ends the program quietly.
class ClosedPipe : public Error {
 public:
  ClosedPipe();
};

[[noreturn]] void fail(Fault fault, Message cause, Message remedy = {});
// Throws "CHOICE does not go with OTHER: REASON".
void refuse_together_if(bool is_given, const Message& choice, const Message& other, const Message& reason);
// Reports errno as "cannot ACTION SUBJECT: cause".
[[noreturn]] void fail_system(std::string_view action, std::string_view subject, Message remedy = {});

}  // namespace bloomtool
