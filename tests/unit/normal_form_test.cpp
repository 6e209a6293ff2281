#include <utf8proc.h>

#include "base/bits.h"
#include "base/error.h"
#include "base/text.h"
#include "keys/key_normaliser.h"
#include "support/catch.h"

using namespace bloomtool;

namespace {

std::string plain_normal_form(const std::string& valid, NormalForm form) {
  const auto* const bytes = reinterpret_cast<const utf8proc_uint8_t*>(valid.c_str());
  const std::unique_ptr<utf8proc_uint8_t, void (*)(void*)> normal(
      form == NormalForm::nfc ? utf8proc_NFC(bytes) : utf8proc_NFKC(bytes), std::free);
  return reinterpret_cast<const char*>(normal.get());
}

KeyRules rules_with_form(NormalForm form) {
  KeyRules rules;
  rules.trim = false;
  use_normal_form(rules, form);
  return rules;
}

}  // namespace

TEST_CASE("the quick check and the normaliser agree with the library, on every character and on mixtures") {
  constexpr std::array<char32_t, 12> kScripts{0x41,  0xc0,   0x300,  0x340,  0x900,  0x9b0,
                                              0xe20, 0x1100, 0x1160, 0x11a0, 0x3050, 0xac00};
  for (const NormalForm form : {NormalForm::nfc, NormalForm::nfkc}) {
    const KeyNormaliser normaliser(rules_with_form(form));
    std::size_t changed = 0;
    const auto check = [&](const std::string& key) {
      const std::string expected = plain_normal_form(key, form);
      changed += static_cast<std::size_t>(expected != key);
      if (normaliser.normalised(key) != expected) FAIL(printable(key));
    };
    for (char32_t code = 1; code < 0x30000; ++code) {
      std::string key;
      append_utf8(key, code >= 0xd800 && code < 0xe000 ? U'a' : code);
      check(key);
      std::array<utf8proc_int32_t, 8> parts{};
      const auto count = utf8proc_decompose_char(static_cast<utf8proc_int32_t>(first_character(key).code),
                                                 parts.data(), parts.size(), UTF8PROC_DECOMPOSE, nullptr);
      key.clear();
      for (const utf8proc_int32_t part : std::span(parts).first(count))
        append_utf8(key, static_cast<char32_t>(part));
      if (count > 1) check(key);
    }
    SplitMix64 random(1);
    for (int trial = 0; trial < 30'000; ++trial) {
      std::string key;
      for (std::uint64_t left = 2 + random.below(4); left > 0; --left)
        append_utf8(key, kScripts[random.below(kScripts.size())] + static_cast<char32_t>(random.below(0x50)));
      check(key);
    }
    CHECK(changed > 15'000);
  }
}

TEST_CASE("no character outgrows its room, with case folding too") {
  KeyRules rules = rules_with_form(NormalForm::nfkc);
  use_unicode_folding(rules);
  const KeyNormaliser normaliser(rules);
  std::size_t most = 0;
  for (char32_t code = 0x80; code < 0x30000; code += code == 0xd7ff ? 0x801 : 1) {
    std::string key;
    append_utf8(key, code);
    most = std::max(most, normaliser.normalised(key).size() / key.size());
  }
  CHECK(most == kMaxFormGrowth - 1);
}

TEST_CASE("a character that the filter's Unicode lacked stays as it is, and so do invalid bytes") {
  KeyRules rules = rules_with_form(NormalForm::nfkc);
  CHECK(KeyNormaliser(rules).normalised("\xff"
                                        "e\u0301\xc3\ufb01") ==
        "\xff\u00e9\xc3"
        "fi");
  rules.assigned_edges = {0, 0xfb01, 0xfb02, 0x110000};
  CHECK(KeyNormaliser(rules).normalised("e\u0301\ufb01\ufb02") == "\u00e9\ufb01fl");
  CHECK_THROWS_AS(KeyNormaliser(rules).normalised("\U000e0080"), Error);
}
