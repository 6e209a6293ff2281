package bloomtool;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Deque;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import org.apache.spark.SparkConf;
import org.apache.spark.TaskContext;
import org.apache.spark.api.java.JavaPairRDD;
import scala.Tuple2;

/**
 * Runs a stage on all executors at once, and then fetches what its tasks told the driver a little at a time,
 * so that neither the driver's heap nor spark.driver.maxResultSize limits it.
 */
final class SparkResults {
  private static final long MOST_AT_ONCE = 32 << 20;
  private static final int HEAD_BYTES = 16;

  private final JavaPairRDD<Integer, byte[]> stage;
  private final long atOnce;
  // Of each task: how much it told, how much it read from a shuffle, and what it told if that is little.
  private final List<ByteBuffer> heads = new ArrayList<>();
  private final Deque<byte[]> fetched = new ArrayDeque<>();
  private int task;
  private long offset;

  SparkResults(JavaPairRDD<Integer, byte[]> stage, SparkConf settings) {
    this.stage = stage;
    long allowed = settings.getSizeAsBytes("spark.driver.maxResultSize", "1g");
    atOnce = allowed > 0 ? Math.min(MOST_AT_ONCE, allowed / 2) : MOST_AT_ONCE;
    long little = atOnce / stage.getNumPartitions();
    for (byte[] head :
        stage.mapPartitions(frames -> Collections.singleton(head(frames, little)).iterator()).collect()) {
      heads.add(ByteBuffer.wrap(head));
    }
  }

  private static byte[] head(Iterator<Tuple2<Integer, byte[]>> frames, long little) {
    ByteArrayOutputStream told = new ByteArrayOutputStream();
    long size = copy(frames, 0, little, true, told);
    long shuffled = TaskContext.get().taskMetrics().shuffleReadMetrics().totalBytesRead();
    byte[] whole = size <= little ? told.toByteArray() : Link.NOTHING;
    return ByteBuffer.allocate(HEAD_BYTES + whole.length).putLong(size).putLong(shuffled).put(whole).array();
  }

  /** Copies a stretch of what a task told, and gives how far it has read. */
  private static long copy(Iterator<Tuple2<Integer, byte[]>> frames, long from, long to, boolean readsAll,
      ByteArrayOutputStream out) {
    long at = 0;
    while ((readsAll || at < to) && frames.hasNext()) {
      Tuple2<Integer, byte[]> frame = frames.next();
      int size = frame._1() == Link.FOR_DRIVER ? frame._2().length : 0;
      long first = Math.max(from, at);
      long end = Math.min(to, at + size);
      if (first < end) {
        out.write(frame._2(), (int) (first - at), (int) (end - first));
      }
      at += size;
    }
    return at;
  }

  long shuffledBytes() {
    return heads.stream().mapToLong(head -> head.getLong(8)).sum();
  }

  byte[] next() {
    if (fetched.isEmpty() && task < heads.size()) {
      fetch();
    }
    return fetched.poll();
  }

  private boolean isWhole(int index) {
    return heads.get(index).capacity() == HEAD_BYTES + heads.get(index).getLong(0);
  }

  private void fetch() {
    if (isWhole(task)) {
      byte[] head = heads.get(task++).array();
      fetched.add(Arrays.copyOfRange(head, HEAD_BYTES, head.length));
      return;
    }
    LinkedHashMap<Integer, long[]> wanted = new LinkedHashMap<>();
    for (long budget = atOnce; budget > 0 && task < heads.size() && !isWhole(task);) {
      long size = heads.get(task).getLong(0);
      long end = Math.min(size, offset + budget);
      wanted.put(task, new long[] {offset, end});
      budget -= end - offset;
      offset = end == size ? 0 : end;
      task += end == size ? 1 : 0;
    }
    int[] tasks = wanted.keySet().stream().mapToInt(Integer::intValue).toArray();
    for (List<byte[]> one :
        stage.mapPartitionsWithIndex((index, frames) -> stretch(frames, wanted.get(index)), false)
            .collectPartitions(tasks)) {
      fetched.addAll(one);
    }
  }

  private static Iterator<byte[]> stretch(Iterator<Tuple2<Integer, byte[]>> frames, long[] ends) {
    ByteArrayOutputStream out = new ByteArrayOutputStream((int) (ends[1] - ends[0]));
    if (copy(frames, ends[0], ends[1], false, out) < ends[1]) {
      throw new Failure(
          "a task that ran again gave another result; if an input changed, run the job again", true);
    }
    return Collections.singleton(out.toByteArray()).iterator();
  }
}
