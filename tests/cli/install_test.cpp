#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("install: the main job and the library's example work from an installed copy") {
  const Workdir dir;
  dir.ok(
      R"(cmake --install "$BUILD" --prefix "$PWD/usr"; cd usr; ls share/man/man1/bloomtool.1 share/zsh/*/_bloomtool \
            share/bash-completion/completions/bloomtool share/fish/vendor_completions.d/bloomtool.fish)");
  dir.ok("usr/bin/bloomtool generate --rows 999 | usr/bin/bloomtool build -");
  CHECK(
      dir.ok(
          R"(cmake -S "$SOURCE"/tests/example -B example -DCMAKE_PREFIX_PATH="$PWD/usr" >&2; cmake --build example >&2; example/example)") ==
      "1 0\n");
  CHECK(dir.ok("bloomtool query -f fruit.bloom pear") == "pear\tmaybe\tall\n");
  CHECK(dir.ok("example/batches") == "1\n0\n1\n");
  for (const std::string example : {"example.cpp", "batches.cpp", "example.c"})
    CHECK_HAS(dir.ok(R"(cat "$SOURCE"/docs/library.md)"),
              dir.ok(R"(cat "$SOURCE"/tests/example/)" + example));
}

TEST_CASE("install: a C99 program builds with pkg-config and only the public calls are exported") {
  const Workdir dir;
  dir.ok(
      R"(cmake --install "$BUILD" --prefix "$PWD/usr"; ln -s $(dirname $(find usr -name libbloomtool.so)) lib)");
  CHECK(dir.ok(R"(cc -std=c99 -Wall -Wextra -Wpedantic -Werror "$SOURCE"/tests/example/example.c -o example \
                    $(PKG_CONFIG_PATH=lib/pkgconfig pkg-config --cflags --libs bloomtool)
                  LD_LIBRARY_PATH=lib ./example)") == "1 0\n");
  CHECK(dir.held({"apple", "plum", "leek"}, "-f fruit.bloom") == Keys{"apple", "plum"});
  CHECK_HAS(dir.ok("readelf -d example"), "[libbloomtool.so.1]");

  const std::string exported = "nm -DC --defined-only --format=just-symbols lib/libbloomtool.so | ";
  CHECK(dir.ok(exported + "grep ^bloomtool_ | sort") ==
        dir.ok(R"(grep -oP '^\S.* \Kbloomtool_\w+(?=\(\w)' usr/include/bloomtool/bloomtool.h | sort)"));
  const std::string headers = dir.ok("cat usr/include/bloomtool/*.h");
  for (const std::string& symbol :
       lines_of(dir.ok(exported + "grep -v '^bloomtool_\\|^typeinfo.*FilterError$'"))) {
    CAPTURE(symbol);
    const std::string name = symbol.substr(0, symbol.find_first_of("(["));
    CHECK(name.starts_with("bloomtool::"));
    CHECK_LACKS(symbol, "State");
    CHECK_HAS(headers, concat(" ", name.substr(name.rfind(':') + 1), "("));
  }
}

TEST_CASE("install: a program that was compiled with the header of version 1.0 runs with this library") {
  const Workdir dir;
  CHECK(
      dir.ok(
          R"(c++ -std=c++17 -I"$GOLDEN"/v1-include "$SOURCE"/tests/example/example.cpp -L"$BUILD"/src -lbloomtool
                  LD_LIBRARY_PATH="$BUILD"/src ./a.out)") == "1 0\n");
}
