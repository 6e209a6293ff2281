package bloomtool;

import java.io.File;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;

/**
 * Does on an engine what bloomtool asks of it (engine.h). It also answers for a {@link FileServer}.
 *
 * <pre>
 * default                 the URI of the default file system
 * habits                  the mappers and reducers that can run at once, and a split's most bytes
 * ship NAME               gives a file of the shared folder to all later tasks
 * scan                    runs the step `scan` on each of the {@link Splits}
 * shuffle STEP REDUCERS   runs `route` on what was kept, and STEP in the reducers; gives the bytes
 * again STEP              runs STEP on what the last stage kept
 * next                    more of what the last stage's tasks told the driver, in their order
 * try URI                 fails if nothing can be written there
 * create URI [NAME]       starts a file, or one in a folder, for the frames that follow
 * commit URI              puts that in its place
 * </pre>
 */
abstract class Driver implements Link.Server {
  static final String BINARY = "bloomtool-binary";

  final File folder;
  final Configuration conf;
  private final FileServer files;
  private final String name;
  private StagedOutput output;

  Driver(String name, String folder, Configuration conf) {
    this.name = name;
    this.folder = new File(folder);
    this.conf = conf;
    files = new FileServer(conf);
  }

  abstract byte[] habits() throws Exception;
  abstract void ship(File file) throws Exception;
  abstract void scan(File splits) throws Exception;
  /** With no reducers the step runs where the frames lie. Gives the bytes that were shuffled. */
  abstract long runOnKept(String step, int reducers) throws Exception;
  /** More of what the last stage's tasks told the driver, or null at the end. */
  abstract byte[] told() throws IOException;

  /** Until bloomtool closes our standard input, which is a socket. */
  final void serve() throws IOException {
    Link link =
        new Link(new FileInputStream(FileDescriptor.in), new FileOutputStream(FileDescriptor.in), this);
    for (Link.Frame frame; (frame = link.next()) != null;) {
      output.write(frame.bytes);
    }
    files.close();
    if (output != null) {
      output.close();
    }
  }

  @Override
  public final byte[] answer(String[] words) {
    boolean isWriting = Arrays.asList("try", "create", "commit").contains(words[0]);
    try {
      return isWriting ? write(words) : run(words);
    } catch (Exception error) {
      throw Failure.of(isWriting ? "cannot write " + words[1] : name + " failed", error);
    }
  }

  private byte[] run(String[] words) throws Exception {
    switch (words[0]) {
      case "default":
        return Link.words(FileSystem.getDefaultUri(conf));
      case "habits":
        return habits();
      case "ship":
        ship(new File(folder, words[1]));
        return Link.NOTHING;
      case "next":
        return Link.some(this::told);
      case "scan":
        scan(new File(folder, "splits"));
        return Link.NOTHING;
      case "shuffle":
        return Long.toString(runOnKept(words[1], Integer.parseInt(words[2])))
            .getBytes(StandardCharsets.UTF_8);
      case "again":
        runOnKept(words[1], 0);
        return Link.NOTHING;
      default:
        return files.answer(words);
    }
  }

  private byte[] write(String[] words) throws IOException {
    if (words[0].equals("try")) {
      try (StagedOutput trial = new StagedOutput(conf, words[1])) {
        trial.tryOut();
      }
    } else if (words[0].equals("create")) {
      output = output == null ? new StagedOutput(conf, words[1]) : output;
      output.create(words.length > 2 ? words[2] : null);
    } else {
      output.commit();
    }
    return Link.NOTHING;
  }
}
