package bloomtool;

import java.util.Collections;
import java.util.Iterator;
import java.util.concurrent.CompletableFuture;
import org.apache.spark.SparkEnv;
import org.apache.spark.TaskContext;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.storage.BlockResult;
import org.apache.spark.storage.RDDBlockId;
import org.apache.spark.storage.StorageLevel;
import scala.Option;
import scala.Tuple2;

/**
 * Runs a stage on all executors at once, and leaves what each task told the driver as a block on its disk. It
 * fetches one block while it passes on another. No job carries them, so spark.driver.maxResultSize is no
 * limit.
 */
final class SparkResults {
  private static final int ATTEMPTS = 4;

  final long shuffledBytes;
  private final JavaRDD<byte[]> told;
  private final JavaRDD<Long> shuffled;
  private scala.collection.Iterator<Object> frames;
  private CompletableFuture<BlockResult> ahead;
  private int asked;

  SparkResults(JavaPairRDD<Integer, byte[]> stage) {
    told = stage.filter(frame -> frame._1() == Link.FOR_DRIVER)
               .map(Tuple2::_2)
               .persist(StorageLevel.DISK_ONLY());
    shuffled = told.mapPartitions(SparkResults::bytesShuffled);
    shuffledBytes = shuffled.collect().stream().mapToLong(Long::longValue).sum();
    askForNext();
  }

  /** It need not read the frames: Spark writes a persisted block in full before it passes them on. */
  private static Iterator<Long> bytesShuffled(Iterator<byte[]> frames) {
    return Collections.singleton(TaskContext.get().taskMetrics().shuffleReadMetrics().totalBytesRead())
        .iterator();
  }

  byte[] next() {
    while (frames == null || !frames.hasNext()) {
      if (ahead == null) {
        told.unpersist(false);
        return null;
      }
      frames = ahead.join().data();
      askForNext();
    }
    return (byte[]) frames.next();
  }

  private void askForNext() {
    int task = asked++;
    ahead = task < told.getNumPartitions() ? CompletableFuture.supplyAsync(() -> fetch(task)) : null;
  }

  /** The blocks that have gone with an executor are made again, side by side. */
  private BlockResult fetch(int task) {
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
      Option<BlockResult> block =
          SparkEnv.get().blockManager().get(new RDDBlockId(told.id(), task), told.classTag());
      if (block.isDefined()) {
        return block.get();
      }
      shuffled.collect();
    }
    throw new Failure("the driver cannot fetch a task's result from its executor", true);
  }
}
