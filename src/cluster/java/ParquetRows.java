package bloomtool;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.io.IOUtils;
import org.apache.parquet.HadoopReadOptions;
import org.apache.parquet.column.ColumnReader;
import org.apache.parquet.column.impl.ColumnReadStoreImpl;
import org.apache.parquet.column.page.PageReadStore;
import org.apache.parquet.example.data.simple.convert.GroupRecordConverter;
import org.apache.parquet.hadoop.ParquetFileReader;
import org.apache.parquet.hadoop.metadata.BlockMetaData;
import org.apache.parquet.hadoop.metadata.ColumnChunkMetaData;
import org.apache.parquet.hadoop.util.HadoopInputFile;
import org.apache.parquet.schema.MessageType;
import org.apache.parquet.schema.Type;

/** Decodes some row groups of a Parquet file for link.cpp, as input/arrow/protocol.h says. */
final class ParquetRows {
  private static final int BATCH_ROWS = 8192;
  private static final int BATCH_BYTES = 1 << 20;

  private final ParquetFileReader file;
  private final MessageType schema;
  private long rowsBefore;
  private long rowsLeft;
  private long leftInGroup;
  private int groupsBefore;
  private MessageType wanted;
  private ByteBuffer answer = ParquetColumn.buffer(0);
  /** For each field, depth first: the groups above it from the top down, and itself. */
  private final List<List<Type>> ways = new ArrayList<>();
  private final List<String[]> paths = new ArrayList<>();
  private final List<ParquetColumn> columns = new ArrayList<>();
  private final List<ColumnReader> readers = new ArrayList<>();

  /** Takes the row groups whose middles lie from `start` up to `end`, as Spark does. */
  ParquetRows(Configuration conf, Path path, long start, long end) throws IOException {
    HadoopInputFile input = HadoopInputFile.fromPath(path, conf);
    file = ParquetFileReader.open(
        input, HadoopReadOptions.builder(conf).usePageChecksumVerification(true).build());
    schema = file.getFileMetaData().getSchema();
    // It never falls nor leaves the file, so each row group is in exactly one split, whatever the footer
    // says.
    long middle = 0;
    for (BlockMetaData group : file.getRowGroups()) {
      if (group.getRowCount() > 0) {
        middle = Math.max(
            middle, Math.min(group.getStartingPos() + group.getCompressedSize() / 2, input.getLength() - 1));
      }
      if (middle < start) {
        groupsBefore++;
        rowsBefore += group.getRowCount();
      } else if (middle < end) {
        rowsLeft += group.getRowCount();
        for (ColumnChunkMetaData chunk : group.getColumns()) {
          if (chunk.getValueCount() != group.getRowCount()
              && schema.getMaxRepetitionLevel(chunk.getPath().toArray()) == 0) {
            throw new IOException("it is damaged: a row group has another count of rows than its column");
          }
        }
      }
    }
  }

  private void put(byte[] word, int size) {
    answer = ParquetColumn.grown(answer, 4 + size).putInt(size).put(word, 0, size);
  }

  private void put(Object word) {
    byte[] bytes = word.toString().getBytes(StandardCharsets.UTF_8);
    put(bytes, bytes.length);
  }

  private byte[] takeAnswer() {
    byte[] bytes = Arrays.copyOf(answer.array(), answer.position());
    answer.clear();
    return bytes;
  }

  /** Our row groups are its one block. */
  byte[] schema() {
    put(rowsBefore);
    put(ParquetColumn.buffer(8).putLong(rowsLeft).array(), 8);
    putFields(schema.getFields(), Collections.emptyList());
    return takeAnswer();
  }

  private void putFields(List<Type> fields, List<Type> above) {
    for (Type field : fields) {
      List<Type> way = new ArrayList<>(above);
      way.add(field);
      ways.add(way);
      List<Type> children = field.isPrimitive() ? Collections.emptyList() : field.asGroupType().getFields();
      put(field.getName());
      put(ParquetColumn.typeOf(field));
      put(String.valueOf(field.getLogicalTypeAnnotation()).equals("UUID") ? "arrow.uuid" : "");
      put(children.size());
      putFields(children, way);
    }
  }

  /** The fields with those numbers, which must be leaves. */
  void choose(List<String> numbers) {
    wanted = new MessageType(schema.getName());
    for (String number : numbers) {
      List<Type> way = ways.get(Integer.parseInt(number));
      Type branch = way.get(way.size() - 1);
      columns.add(new ParquetColumn(branch, BATCH_ROWS));
      paths.add(way.stream().map(Type::getName).toArray(String[] ::new));
      for (int depth = way.size() - 2; depth >= 0; depth--) {
        branch = way.get(depth).asGroupType().withNewFields(branch);
      }
      wanted = wanted.union(new MessageType(schema.getName(), branch));
    }
    file.setRequestedSchema(wanted);
    for (int i = 0; i < groupsBefore; i++) {
      file.skipNextRowGroup();
    }
  }

  private void startRowGroup() throws IOException {
    PageReadStore pages = file.readNextRowGroup();
    ColumnReadStoreImpl store = new ColumnReadStoreImpl(pages,
        new GroupRecordConverter(wanted).getRootConverter(), wanted, file.getFileMetaData().getCreatedBy());
    readers.clear();
    for (String[] path : paths) {
      readers.add(store.getColumnReader(wanted.getColumnDescription(path)));
    }
    leftInGroup = pages.getRowCount();
  }

  /** A frame, or nothing at the end. */
  byte[] nextBatch() throws IOException {
    if (rowsLeft == 0) {
      return Link.NOTHING;
    }
    if (leftInGroup == 0) {
      startRowGroup();
    }
    columns.forEach(ParquetColumn::clear);
    int count = 0;
    for (boolean isFull = false; !isFull && count < Math.min(leftInGroup, BATCH_ROWS); count++) {
      for (int i = 0; i < columns.size(); i++) {
        columns.get(i).take(readers.get(i));
        isFull |= columns.get(i).bytes.position() > BATCH_BYTES;
      }
    }
    leftInGroup -= count;
    rowsLeft -= count;
    put(count);
    for (ParquetColumn column : columns) {
      for (ByteBuffer word : Arrays.asList(column.nulls, column.offsets, column.bytes)) {
        put(word.array(), word.position());
      }
    }
    return takeAnswer();
  }

  void close() {
    IOUtils.closeStream(file);
  }
}
