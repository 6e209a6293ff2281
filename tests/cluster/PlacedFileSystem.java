import java.io.IOException;
import java.net.URI;
import org.apache.hadoop.fs.BlockLocation;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RawLocalFileSystem;

/**
 * Local files as placed:/PATH. As on HDFS, a rename replaces nothing, and blocks have hosts: a file's first
 * half is on this one, and the rest on another.
 */
public class PlacedFileSystem extends RawLocalFileSystem {
  @Override
  public URI getUri() {
    return URI.create("placed:///");
  }

  @Override
  public String getScheme() {
    return "placed";
  }

  @Override
  public FileStatus getFileStatus(Path path) throws IOException {
    // The local status finds its permissions only by a file: URI.
    RawLocalFileSystem plain = new RawLocalFileSystem();
    plain.initialize(URI.create("file:///"), getConf());
    FileStatus local = plain.getFileStatus(new Path(pathToFile(path).toURI()));
    return new FileStatus(local.getLen(), local.isDirectory(), 1, local.getBlockSize(),
        local.getModificationTime(), 0, local.getPermission(), local.getOwner(), local.getGroup(),
        makeQualified(path));
  }

  @Override
  public boolean rename(Path from, Path to) throws IOException {
    return !exists(to) && super.rename(from, to);
  }

  @Override
  public BlockLocation[] getFileBlockLocations(FileStatus file, long start, long length) {
    long half = file.getLen() / 2;
    return new BlockLocation[] {new BlockLocation(null, new String[] {"127.0.0.1"}, 0, half),
        new BlockLocation(null, new String[] {"127.0.0.2"}, half, file.getLen() - half)};
  }
}
