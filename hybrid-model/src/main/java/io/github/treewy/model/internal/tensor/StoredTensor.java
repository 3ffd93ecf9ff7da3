package io.github.treewy.model.internal.tensor;

import static io.github.treewy.model.internal.io.FileErrors.quote;

import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.io.FileErrors;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.Arrays;
import java.util.List;

/**
 * A tensor as its file holds it.
 *
 * @param type by the format's name for it
 * @param shape the outermost dimension first
 */
public record StoredTensor(String file, String name, String type, long[] shape, MemorySegment data) {

    public static final String MISMATCH_REMEDY = "check that the config and the weights are of one model";

    public boolean hasShape(long... expected) {
        return Arrays.equals(shape, expected);
    }

    public StoredTensor requireShape(long... expected) {
        if (!hasShape(expected)) {
            throw misshapen(Arrays.toString(expected));
        }
        return this;
    }

    public BadInputException misshapen(String expected) {
        return new BadInputException(file + ": tensor " + quote(name) + " has shape " + quote(Arrays.toString(shape))
                + ", but the config implies " + expected + "; " + MISMATCH_REMEDY);
    }

    public StoredTensor requireType(String... types) {
        if (!List.of(types).contains(type)) {
            throw unsupported("it must be " + String.join(" or ", types));
        }
        return this;
    }

    public BadInputException unsupported(String remedy) {
        return new BadInputException(
                file + ": tensor " + quote(name) + " is " + type + ", which is not supported; " + remedy);
    }

    public BadInputException unreadable() {
        return unsupported("use the model's BF16 release, or a quantisation that docs/models.md lists, such as Q4_K_M");
    }

    public BadInputException damaged(String problem) {
        return FileErrors.damaged(file, "tensor " + quote(name) + " " + problem);
    }

    /** One entry of the outermost dimension, which must have so many. */
    public StoredTensor slice(int index, int count) {
        if (shape.length == 0 || shape[0] != count) {
            throw misshapen("one of " + count + " experts");
        }
        long bytes = data.byteSize() / count;
        return new StoredTensor(
                file, name, type, Arrays.copyOfRange(shape, 1, shape.length), data.asSlice(index * bytes, bytes));
    }

    /** The size of a matrix along one axis. */
    int size(int axis) {
        if (shape.length != 2 || shape[axis] < 1 || shape[axis] > Integer.MAX_VALUE) {
            throw misshapen("a matrix");
        }
        return (int) shape[axis];
    }

    /** The elements of a tensor of scales, each checked to be finite when it is read. A bare byte is an exponent. */
    Scales scales() {
        requireType("F32", "BF16", "F16", "F8_E8M0", "U8");
        Scales raw = switch (type) {
            case "F32" -> i -> data.getAtIndex(ValueLayout.JAVA_FLOAT_UNALIGNED, i);
            case "F16" -> i -> Float.float16ToFloat(data.getAtIndex(ValueLayout.JAVA_SHORT_UNALIGNED, i));
            case "BF16" -> i -> Float.intBitsToFloat(data.getAtIndex(ValueLayout.JAVA_SHORT_UNALIGNED, i) << 16);
            default -> i -> Math.scalb(1f, unsigned(i) - 127);
        };
        return i -> {
            float value = raw.at(i);
            if (!Float.isFinite(value)) {
                throw damaged("holds " + value);
            }
            return value;
        };
    }

    /** The only element. */
    float scalar() {
        if (Arrays.stream(shape).anyMatch(size -> size != 1)) {
            throw misshapen("one number");
        }
        return scales().at(0);
    }

    int unsigned(long offset) {
        return Byte.toUnsignedInt(data.get(ValueLayout.JAVA_BYTE, offset));
    }

    int word(long index) {
        return data.getAtIndex(ValueLayout.JAVA_INT_UNALIGNED, index);
    }

    /** Field {@code index} of a little-endian stream of bits whose words start at {@code first}, {@code stride} apart. */
    int field(long first, long stride, int bits, int index) {
        long bit = (long) index * bits;
        long at = first + bit / Integer.SIZE * stride;
        int shift = (int) (bit % Integer.SIZE);
        int field = word(at) >>> shift;
        if (shift + bits > Integer.SIZE) {
            field |= word(at + stride) << -shift;
        }
        return field & ((1 << bits) - 1);
    }

    /** Fills an array with the first fields of such a stream. */
    void fields(long first, long stride, int bits, byte[] out) {
        int done = 0;
        for (long at = first; (bits == 4 || bits == 8) && done + 8 <= out.length; done += 8, at += bits / 4 * stride) {
            if (bits == 4) {
                ByteCodes.setNibbles(out, done, word(at));
            } else {
                ByteCodes.setBytes(
                        out, done, Integer.toUnsignedLong(word(at)) | (long) word(at + stride) << Integer.SIZE);
            }
        }
        for (int i = done; i < out.length; i++) {
            out[i] = (byte) field(first, stride, bits, i);
        }
    }

    @FunctionalInterface
    interface Scales {
        float at(long index);
    }
}
