#include "cluster/engine.h"

// The build defines BLOOMTOOL_JAR as the jar's path, if there is one.
asm(".pushsection .rodata\n"
    "bloomtool_jar_start:\n"
#ifdef BLOOMTOOL_JAR
    ".incbin \"" BLOOMTOOL_JAR
    "\"\n"
#endif
    "bloomtool_jar_end:\n"
    ".popsection\n");

extern "C" [[gnu::visibility("hidden")]] const char bloomtool_jar_start[], bloomtool_jar_end[];

std::string_view bloomtool::cluster_jar() { return {bloomtool_jar_start, bloomtool_jar_end}; }
