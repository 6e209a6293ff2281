package bloomtool;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Locale;
import org.apache.parquet.column.ColumnReader;
import org.apache.parquet.schema.LogicalTypeAnnotation;
import org.apache.parquet.schema.LogicalTypeAnnotation.DecimalLogicalTypeAnnotation;
import org.apache.parquet.schema.Type;

/** A field of a Parquet schema, and a batch of its values, as input/arrow/protocol.h has them. */
final class ParquetColumn {
  private static final long JULIAN_DAY_OF_1970 = 2_440_588;
  private static final long MICROSECONDS_A_DAY = 86_400_000_000L;

  final ByteBuffer nulls;
  final ByteBuffer offsets;
  ByteBuffer bytes = buffer(0);
  private final boolean isDecimal;

  ParquetColumn(Type field, int maxRows) {
    isDecimal = typeOf(field).startsWith("decimal");
    nulls = buffer(maxRows);
    offsets = buffer(4 * maxRows + 4).putInt(0);
  }

  /** As Arrow prints it. Annotations are known by their text, since older releases of Parquet lack some. */
  static String typeOf(Type field) {
    LogicalTypeAnnotation logical = field.getLogicalTypeAnnotation();
    String name = String.valueOf(logical);
    if (field.isRepetition(Type.Repetition.REPEATED) || name.equals("LIST")) {
      return "list";
    }
    if (!field.isPrimitive()) {
      return name.equals("MAP") ? "map<>" : "struct";
    }
    String unit = name.contains("MILLIS") ? "[ms" : name.contains("MICROS") ? "[us" : "[ns";
    switch (name.split("[(]")[0]) {
      case "INTEGER":
        return name.contains("true") ? "int" : "uint";
      case "DECIMAL":
        return "decimal(0, " + ((DecimalLogicalTypeAnnotation) logical).getScale() + ")";
      case "TIME":
        return "time" + unit + "]";
      case "TIMESTAMP":
        return "timestamp" + unit + (name.contains("true") ? ", tz=UTC]" : "]");
      case "DATE":
        return "date32";
      case "UUID":
        return "fixed_size_binary[16]";
      case "FLOAT16":
        return "halffloat";
      case "STRING":
      case "JSON":
        return "string";
      case "INTERVAL":
        return "month_interval";
      default:
        // Such as boolean, int32, double and binary.
        String physical = field.asPrimitiveType().getPrimitiveTypeName().name().toLowerCase(Locale.ROOT);
        return physical.equals("int96") ? "timestamp[us]" : physical.replace("byte_array", "binary");
    }
  }

  static ByteBuffer buffer(int size) {
    return ByteBuffer.allocate(size).order(ByteOrder.LITTLE_ENDIAN);
  }

  /** That buffer, or a larger copy of it, with space for so many more bytes. */
  static ByteBuffer grown(ByteBuffer old, int more) {
    return old.remaining() >= more ? old
                                   : buffer(2 * old.position() + more).put(old.array(), 0, old.position());
  }

  void clear() {
    nulls.clear();
    offsets.position(4);
    bytes.clear();
  }

  /** Appends the reader's next value. */
  void take(ColumnReader reader) {
    boolean isThere = reader.getCurrentDefinitionLevel() == reader.getDescriptor().getMaxDefinitionLevel();
    if (isThere) {
      takeValue(reader);
    }
    nulls.put((byte) (isThere ? 0 : 1));
    offsets.putInt(bytes.position());
    reader.consume();
  }

  private void takeValue(ColumnReader reader) {
    bytes = grown(bytes, 8);
    switch (reader.getDescriptor().getPrimitiveType().getPrimitiveTypeName()) {
      case BOOLEAN:
        bytes.put((byte) (reader.getBoolean() ? 1 : 0));
        break;
      case INT32:
        bytes.putInt(reader.getInteger());
        break;
      case INT64:
        bytes.putLong(reader.getLong());
        break;
      case FLOAT:
        bytes.putFloat(reader.getFloat());
        break;
      case DOUBLE:
        bytes.putDouble(reader.getDouble());
        break;
      case INT96:
        // In microseconds, as a local build has it. In nanoseconds, a year such as 9999 would wrap round.
        ByteBuffer stamp = reader.getBinary().toByteBuffer().slice().order(ByteOrder.LITTLE_ENDIAN);
        if (stamp.getLong(0) % 1000 != 0) {
          throw new IllegalArgumentException(
              "an INT96 column has nanoseconds; write it again as INT64 timestamps");
        }
        bytes.putLong((stamp.getInt(8) - JULIAN_DAY_OF_1970) * MICROSECONDS_A_DAY + stamp.getLong(0) / 1000);
        break;
      default:
        ByteBuffer value = reader.getBinary().toByteBuffer();
        bytes = grown(bytes, value.remaining());
        if (isDecimal && (!value.hasRemaining() || value.remaining() > 32)) {
          throw new IllegalArgumentException("a decimal has " + value.remaining() + " bytes");
        }
        // Parquet has a decimal's highest byte first, and a frame the lowest.
        for (; isDecimal && value.hasRemaining(); value.limit(value.limit() - 1)) {
          bytes.put(value.get(value.limit() - 1));
        }
        bytes.put(value);
    }
  }
}
