package bloomtool;

import java.io.Closeable;
import java.io.IOException;
import java.util.UUID;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileContext;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.AclUtil;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.io.IOUtils;

/**
 * A file or folder that is written beside its target, under a name that readers pass over, and renamed. S3
 * cannot rename one file over another, but shows an upload only once it is complete. So there a file is
 * uploaded to the target itself.
 */
final class StagedOutput implements Closeable {
  /** Hadoop gives this capability only to streams that change nothing until they are closed. */
  private static final String ABORTABLE = "fs.capability.outputstream.abortable";

  private final Configuration conf;
  private final FileSystem system;
  private final Path target;
  private final Path staged;
  private FSDataOutputStream stream;
  private boolean isUpload;
  private IOException failure;

  StagedOutput(Configuration conf, String uri) throws IOException {
    this.conf = conf;
    system = new Path(uri).getFileSystem(conf);
    target = system.makeQualified(new Path(uri));
    staged = beside(".bloomtool-" + UUID.randomUUID());
  }

  private Path beside(String name) {
    return new Path(target.getParent(), name);
  }

  /** Fails if the output could not be written, or could not take the place of what is there. */
  void tryOut() throws IOException {
    create("trial");
    if (stream.hasCapability(ABORTABLE) && system.exists(target)
        && system.getFileStatus(target).isDirectory()) {
      throw new IOException("an object store cannot replace a folder in one step; name a new one");
    }
    finishFile();
  }

  /** Starts the file, or with a name the folder's next. */
  void create(String name) throws IOException {
    finishFile();
    stream = system.create(name == null ? staged : new Path(staged, name), false);
    // Until it takes the old one's permissions, which may be stricter than the default. An upload is no file
    // yet.
    if (!stream.hasCapability(ABORTABLE) && system.exists(target)) {
      system.setPermission(staged, new FsPermission(name == null ? "600" : "700"));
    }
    // For a signal, which runs only the shutdown hooks.
    system.deleteOnExit(staged);
    isUpload = name == null && stream.hasCapability(ABORTABLE);
    if (isUpload) {
      stream.abort();
      stream = system.create(target, true);
    }
  }

  /** No answer is awaited, so a failure waits for the next request. */
  void write(byte[] bytes) {
    try {
      if (failure == null) {
        stream.write(bytes);
      }
    } catch (IOException error) {
      failure = error;
    }
  }

  private void finishFile() throws IOException {
    if (failure != null) {
      throw failure;
    }
    if (stream != null) {
      if (stream.hasCapability("hsync")) {
        stream.hsync();
      }
      stream.close();
    }
    stream = null;
  }

  void commit() throws IOException {
    finishFile();
    if (isUpload) {
      return;
    }
    if (!system.exists(target)) {
      rename(staged, target);
      return;
    }
    takePermissions();
    if (system.getFileStatus(target).isFile() && "hdfs".equals(target.toUri().getScheme())) {
      // Only there is this one step. Elsewhere it deletes first, and a failure would leave neither file.
      FileContext.getFileContext(target.toUri(), conf).rename(staged, target, Options.Rename.OVERWRITE);
    } else {
      Path old = beside(".bloomtool-old-" + UUID.randomUUID());
      rename(target, old);
      try {
        rename(staged, target);
      } catch (IOException error) {
        rename(old, target);
        throw error;
      }
      system.delete(old, true);
    }
  }

  private void takePermissions() throws IOException {
    FileStatus old = system.getFileStatus(target);
    FsPermission mode = old.getPermission();
    try {
      system.setOwner(staged, null, old.getGroup());
      system.setOwner(staged, old.getOwner(), null);
    } catch (IOException refusal) {
      // Only a superuser may give a file away. Another group counts as strangers.
      if (!old.getGroup().equals(system.getFileStatus(staged).getGroup())) {
        mode = new FsPermission(mode.getUserAction(), mode.getOtherAction(), mode.getOtherAction());
      }
    }
    if (old.hasAcl() || system.getFileStatus(staged).hasAcl()) {
      system.setAcl(staged, AclUtil.getAclFromPermAndEntries(mode, system.getAclStatus(target).getEntries()));
    }
    system.setPermission(staged, mode);
  }

  private void rename(Path from, Path to) throws IOException {
    if (!system.rename(from, to)) {
      throw new IOException("renaming " + from + " to " + to + " was refused");
    }
  }

  @Override
  public void close() throws IOException {
    // Closing would put an unfinished upload in the target's place.
    if (isUpload && stream != null) {
      stream.abort();
    }
    IOUtils.closeStream(stream);
    system.delete(staged, true);
  }
}
