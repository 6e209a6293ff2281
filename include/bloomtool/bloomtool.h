/* bloomtool for C99, and for any language that can call C. bloomtool/filter.h has the same calls in C++, and
 * the rules that they follow.
 *
 * A call returns BLOOMTOOL_OK or the kind of its failure, and never lets an exception through. Its last
 * argument gets the message, and may be NULL; so may `settings`. After a failure a handle or buffer that was
 * to be returned is NULL. Any number of threads may use a filter at once, for lookups and for inserts, until
 * it is freed. */

#ifndef BLOOMTOOL_BLOOMTOOL_H
#define BLOOMTOOL_BLOOMTOOL_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)
/* NOLINTBEGIN(readability-identifier-naming) */

/* Later releases may add to the end. */
typedef enum bloomtool_status {
  BLOOMTOOL_OK = 0,
  BLOOMTOOL_BAD_REQUEST = 1, /* a null handle, or settings that are invalid or contradict the filter */
  BLOOMTOOL_BAD_INPUT = 2,   /* keys or rows that are malformed, or could be read in two ways */
  BLOOMTOOL_BAD_FILTER = 3,  /* a file that is no filter, is damaged, or changed while it was open */
  BLOOMTOOL_UNSUPPORTED = 4, /* more than this layout, format or release can do */
  BLOOMTOOL_MISMATCH = 5,    /* filters or keys that are not alike enough to go together */
  BLOOMTOOL_FULL = 6,        /* more keys or groups than the filter was sized for */
  BLOOMTOOL_LIMIT = 7,       /* beyond a documented limit, or beyond the memory */
  BLOOMTOOL_SYSTEM = 8,      /* the operating system refused */
  BLOOMTOOL_STOPPED = 9      /* the function of bloomtool_settings_should_stop() said so */
} bloomtool_status;

/* Written only on failure. */
typedef struct bloomtool_error {
  int system_code;    /* errno for a failed system call, and otherwise 0 */
  char message[1024]; /* the cause and any remedy, in UTF-8 and with a final zero */
} bloomtool_error;

/* A batch of keys, or of the names of their groups. Key i is the bytes from offsets[i] up to offsets[i + 1];
 * or if `integers` is not NULL, integers[i]. */
typedef struct bloomtool_keys {
  size_t count;
  const char* bytes;
  const uint64_t* offsets; /* count + 1 of them, none below the one before */
  const int64_t* integers;
} bloomtool_keys;

typedef struct bloomtool_filter bloomtool_filter;
typedef struct bloomtool_settings bloomtool_settings;

/* Such as "1.1.0". */
const char* bloomtool_version(void);
/* Frees a buffer that a call returned. Like the other two that free, it ignores NULL. */
void bloomtool_free(void* buffer);
void bloomtool_filter_free(bloomtool_filter* filter);

/* Settings. Calls only read them, so threads may share them once they are set. */

bloomtool_status bloomtool_settings_new(bloomtool_settings** settings, bloomtool_error* error);
void bloomtool_settings_free(bloomtool_settings* settings);
/* An option of the command line, with underscores for hyphens: "p" and "0.001", or "ignore_case" and "true".
 * The call that gets the settings checks them. */
bloomtool_status bloomtool_settings_set(bloomtool_settings* settings, const char* name, const char* value,
                                        bloomtool_error* error);
/* Gets each warning as a call ends, on the caller's thread. Without one they go to standard error. */
bloomtool_status bloomtool_settings_on_warning(bloomtool_settings* settings,
                                               void (*on_warning)(const char* message, void* context),
                                               void* context, bloomtool_error* error);
/* Asked about 20 times a second during long work, on the caller's thread. Anything but 0 ends the call. */
bloomtool_status bloomtool_settings_should_stop(bloomtool_settings* settings,
                                                int (*should_stop)(void* context), void* context,
                                                bloomtool_error* error);

/* Making a filter. Free it with bloomtool_filter_free(). */

/* Takes the options of `bloomtool build`. `groups` is NULL, or names the group of each key. */
bloomtool_status bloomtool_build(const bloomtool_keys* keys, const bloomtool_keys* groups,
                                 const bloomtool_settings* settings, bloomtool_filter** filter,
                                 bloomtool_error* error);
/* The same from `count` tables or lists. */
bloomtool_status bloomtool_build_from(const char* const* paths, size_t count,
                                      const bloomtool_settings* settings, bloomtool_filter** filter,
                                      bloomtool_error* error);
/* A file or folder in any format. Takes "format", "key_type", "trim", "ignore_case" and "shared". */
bloomtool_status bloomtool_open(const char* path, const bloomtool_settings* settings,
                                bloomtool_filter** filter, bloomtool_error* error);
/* A checked copy of such a file's bytes. Takes the same settings but "shared". */
bloomtool_status bloomtool_from_bytes(const void* bytes, size_t size, const bloomtool_settings* settings,
                                      bloomtool_filter** filter, bloomtool_error* error);
/* A new filter with the keys of either, or of both, group by group. Build the two with one "capacity". Takes
 * "force". */
bloomtool_status bloomtool_union(const bloomtool_filter* first, const bloomtool_filter* second,
                                 const bloomtool_settings* settings, bloomtool_filter** filter,
                                 bloomtool_error* error);
bloomtool_status bloomtool_intersection(const bloomtool_filter* first, const bloomtool_filter* second,
                                        const bloomtool_settings* settings, bloomtool_filter** filter,
                                        bloomtool_error* error);
/* A new filter with all but the `count` named groups. */
bloomtool_status bloomtool_without_groups(const bloomtool_filter* whole, const char* const* names,
                                          size_t count, const bloomtool_settings* settings,
                                          bloomtool_filter** filter, bloomtool_error* error);
/* The filter that has replaced the file that `old` was opened from, checked whole; or NULL if none has. */
bloomtool_status bloomtool_reloaded(const bloomtool_filter* old, const bloomtool_settings* settings,
                                    bloomtool_filter** filter, bloomtool_error* error);

/* Asking. An answer is 0 only if the key is certainly absent, and otherwise 1. After a failure it is 1. */

bloomtool_status bloomtool_may_contain(const bloomtool_filter* filter, const char* key, size_t size,
                                       uint8_t* answer, bloomtool_error* error);
/* Writes an answer for each key. The setting "group" asks only that group. */
bloomtool_status bloomtool_may_contain_each(const bloomtool_filter* filter, const bloomtool_keys* keys,
                                            const bloomtool_settings* settings, uint8_t* answers,
                                            bloomtool_error* error);
/* The names of the groups that may hold the key, as one buffer for bloomtool_free(). */
bloomtool_status bloomtool_groups_of(const bloomtool_filter* filter, const char* key, size_t size,
                                     bloomtool_keys** names, bloomtool_error* error);

/* Inserting, into any layout but fuse, ribbon and map. Its file does not change. Keys that would take a
 * group clearly past its capacity give BLOOMTOOL_FULL, and none goes in. These take "group" and "force". */

bloomtool_status bloomtool_insert(bloomtool_filter* filter, const char* key, size_t size,
                                  const bloomtool_settings* settings, bloomtool_error* error);
/* `groups` may be NULL. If `were_new` is not, it gets 1 for each key that was certainly absent just before.
 * A filter that merely took the default rate refuses that, unless "p" accepts it. */
bloomtool_status bloomtool_insert_each(bloomtool_filter* filter, const bloomtool_keys* keys,
                                       const bloomtool_keys* groups, const bloomtool_settings* settings,
                                       uint8_t* were_new, bloomtool_error* error);

/* Removing each key from an exact filter, or one copy from a removable one. A key that is certainly absent
 * gives BLOOMTOOL_BAD_INPUT, and none goes out, unless "force" passes over it. In a filter that was given a
 * rate, one that was never inserted can take another key out. These take "group" and "p" too, and `removed`
 * may be NULL. */

bloomtool_status bloomtool_remove(bloomtool_filter* filter, const char* key, size_t size,
                                  const bloomtool_settings* settings, bloomtool_error* error);
bloomtool_status bloomtool_remove_each(bloomtool_filter* filter, const bloomtool_keys* keys,
                                       const bloomtool_keys* groups, const bloomtool_settings* settings,
                                       size_t* removed, bloomtool_error* error);

/* Rows of files, as bloomtool/dedup.h has it. `report` may be NULL. */

typedef struct bloomtool_dedup_report {
  uint64_t rows_read;
  uint64_t rows_printed;
  uint64_t rows_dropped;
  uint64_t rows_missing_key;
  uint64_t rows_skipped;
  double expected_lost;
} bloomtool_dedup_report;

bloomtool_status bloomtool_dedup(const char* const* paths, size_t count, const char* output,
                                 const bloomtool_settings* settings, bloomtool_dedup_report* report,
                                 bloomtool_error* error);

/* The whole filter. */

/* Replaces `path` atomically, in the filter's format, and in turn with other writers. It fails for a file
   that is no filter, for one that has keys if this filter has none, and for the file that this filter was
   opened from or saved to if that has changed since. */
bloomtool_status bloomtool_save(const bloomtool_filter* filter, const char* path, bloomtool_error* error);
/* The same with settings. "force" replaces those files too. */
bloomtool_status bloomtool_save_with(const bloomtool_filter* filter, const char* path,
                                     const bloomtool_settings* settings, bloomtool_error* error);
/* That file's bytes, for bloomtool_free(). Takes "keep_rules". */
bloomtool_status bloomtool_to_bytes(const bloomtool_filter* filter, const bloomtool_settings* settings,
                                    void** bytes, size_t* size, bloomtool_error* error);
/* The JSON of `bloomtool info --json`, with a final zero, for bloomtool_free(). */
bloomtool_status bloomtool_info(const bloomtool_filter* filter, char** json, bloomtool_error* error);

/* NOLINTEND(readability-identifier-naming) */
#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif
