#pragma once

#include <functional>

#include "engine/dedup/held_rows.h"

namespace bloomtool {

// Tells new keys from repeats. Every call is made in a step of the work whose timer it may set.
class Sieve {
 public:
  // Gets rows whose `is_new` is filled in, in input order. It may use them up.
  using Print = std::function<void(HeldRows& rows)>;

  virtual ~Sieve() = default;

  virtual const HashScheme& hash() const = 0;
  virtual bool needs_keys() const = 0;
  // Prints the rows now, or unless `at_once` perhaps later, having swapped them for empty ones.
  virtual void take(HeldRows& rows, bool at_once) = 0;
  // Prints what it has kept back.
  virtual void flush() {}
  virtual void on_timer() = 0;
  // After the scan, if nothing has failed.
  virtual void finish() {}
  // Saves what it remembers, if it has a file. Says whether that is then up to date.
  virtual bool save() { return false; }
  // How many new keys it has probably taken for repeats.
  virtual double expected_losses() { return 0; }
};

}  // namespace bloomtool
