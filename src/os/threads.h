#pragma once

#include <functional>
#include <thread>

#include "base/message.h"

namespace bloomtool {

// If it cannot, the error says which limit is in the way, and offers `remedy`.
std::thread start_thread(std::function<void()> work, const Message& remedy = {});

// As many of that many threads as leave most of a limited address space for data.
unsigned affordable_threads(unsigned wanted);

}  // namespace bloomtool
