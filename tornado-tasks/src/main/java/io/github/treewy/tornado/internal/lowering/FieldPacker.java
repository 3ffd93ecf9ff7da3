package io.github.treewy.tornado.internal.lowering;

import io.github.treewy.core.internal.weights.BlockFormat;
import io.github.treewy.core.internal.weights.BlockFormat.Factor;
import io.github.treewy.core.internal.weights.BlockFormat.Half;
import io.github.treewy.core.internal.weights.BlockFormat.Minifloat;
import io.github.treewy.core.internal.weights.BlockFormat.Single;
import io.github.treewy.core.internal.weights.BlockFormat.Term;
import io.github.treewy.core.internal.weights.BlockFormat.Whole;
import io.github.treewy.tornado.internal.kernels.Slab;
import io.github.treewy.tornado.internal.kernels.SlabFormat;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;

/** Writes the scales and offsets of a {@link Slab}, in the narrowest form that holds them exactly. */
final class FieldPacker {
    /** A factor of one group, taken apart once. {@code parts} has five ints for each bit field of its integer. */
    private record Field(int blockAt, Term[] floats, int[] parts, int bias, float sign) {}

    private final BlockFormat block;
    private final int centre;
    private final int format;
    /** As {@code [group][field]}, for one row of a slab. */
    private final Field[] fields;

    /** @param centre what the slab's codes are less than the block's */
    FieldPacker(BlockFormat block, int centre) {
        this.block = block;
        this.centre = centre;
        int count = block.scale() == null ? 0 : block.minimum() == null ? 1 : 2;
        fields = new Field[Slab.COLUMNS / block.groupColumns() * count];
        for (int i = 0; i < fields.length; i++) {
            fields[i] = field(i / count * block.groupColumns(), i % count == 1);
        }
        format = count == 0 ? 0 : choose(count);
        if (new SlabFormat(format).laneBits > 2 * Long.SIZE || (centre != 0 && count < 2)) {
            throw new IllegalStateException("a slab has no room for the factors of " + block.type());
        }
    }

    /** The part of a {@link SlabFormat} that describes fields and bases. */
    int format() {
        return format;
    }

    /** Packs the fields of a row's first {@code columns} into the slab that starts at int {@code to}. */
    void pack(SlabFormat layout, byte[] source, int from, int columns, int[] tile, int to, int row) {
        int count = layout.fields;
        int ofRun = layout.groups * count;
        int width = layout.fieldBits;
        int kind = layout.fieldKind;
        int fieldsAt = to + 2 * layout.fieldsAt;
        boolean wide = layout.laneBits > Long.SIZE;
        int start = wide ? (row & 1) * Slab.LANES + (row >> 1) : row;
        int step = wide ? Slab.PAIRS : Slab.ROWS;
        for (int run = 0, i = 0; run * Slab.RUN < columns; run++) {
            for (int j = 0; j < ofRun; j++, i++) {
                int bits;
                if (kind == SlabFormat.INTEGER) {
                    bits = whole(fields[i], source, from);
                } else {
                    float value = value(fields[i], source, from);
                    boolean moved = centre != 0 && j % 2 == 1;
                    bits = encode(kind, moved ? Math.fma(centre, value(fields[i - 1], source, from), value) : value);
                }
                put(tile, fieldsAt, ((start + run * step) * ofRun + j) * width, bits);
            }
        }
        for (int j = 0; j < count && kind == SlabFormat.INTEGER; j++) {
            put(
                    tile,
                    to + 2 * (layout.basesAt + (row >> 1)),
                    ((row & 1) * count + j) * layout.baseBits,
                    encode(layout.baseKind, base(fields[j], source, from)));
        }
    }

    private int choose(int count) {
        int groups = Slab.RUN / block.groupColumns();
        Field first = fields[0];
        boolean single = centre == 0 && Stream.of(fields).allMatch(it -> it.floats.length == 1);
        boolean halves = single && Stream.of(fields).allMatch(it -> it.floats[0] instanceof Half);
        boolean sharedBases = single && block.blockColumns() == Slab.COLUMNS && (halves || count == 1);
        int wholeBits = 0;
        for (int i = 0; i < fields.length; i++) {
            Field field = fields[i];
            sharedBases =
                    sharedBases && field.bias == first.bias && field.floats[0].equals(fields[i % count].floats[0]);
            for (int part = 0; part < field.parts.length; part += 5) {
                wholeBits = Math.max(wholeBits, Integer.bitCount(field.parts[part + 3]) + field.parts[part + 4]);
            }
        }
        if (wholeBits > 0 && sharedBases) {
            return SlabFormat.withFields(groups, count, SlabFormat.INTEGER, wholeBits <= 4 ? 4 : 8)
                    | SlabFormat.withBases(halves ? SlabFormat.F16 : SlabFormat.F32, first.bias);
        }
        if (wholeBits == 0 && halves) {
            return SlabFormat.withFields(groups, count, SlabFormat.F16, 16);
        }
        return wholeBits == 0 && single && count == 1 && first.floats[0] instanceof Minifloat
                ? SlabFormat.withFields(groups, count, SlabFormat.BF16, 16)
                : SlabFormat.withFields(groups, count, SlabFormat.F32, 32);
    }

    private Field field(int column, boolean offset) {
        Factor factor = Objects.requireNonNull(offset ? block.minimum() : block.scale())
                .apply(column % block.blockColumns() / block.groupColumns());
        Whole whole = factor.terms().stream()
                .filter(Whole.class::isInstance)
                .map(Whole.class::cast)
                .findFirst()
                .orElse(new Whole(List.of(), -1));
        int[] parts = whole.bits().stream()
                .flatMap(it -> Stream.of(
                        it.offset(),
                        block.signed().test(block.fieldAt(it.offset())) ? 0x80 : 0,
                        it.shift(),
                        (1 << it.width()) - 1,
                        it.to()))
                .mapToInt(Integer::intValue)
                .toArray();
        return new Field(
                column / block.blockColumns() * block.blockBytes(),
                factor.terms().stream().filter(it -> !(it instanceof Whole)).toArray(Term[]::new),
                parts,
                whole.bias(),
                factor.negated() == offset ? 1 : -1);
    }

    /** A factor without an integer has 0, with a bias of -1. */
    private static int whole(Field field, byte[] source, int from) {
        int[] parts = field.parts;
        int whole = 0;
        for (int i = 0; i < parts.length; i += 5) {
            int stored = source[from + field.blockAt + parts[i]] ^ parts[i + 1];
            whole |= ((stored >> parts[i + 2]) & parts[i + 3]) << parts[i + 4];
        }
        return whole;
    }

    private static float value(Field field, byte[] source, int from) {
        return base(field, source, from) * (whole(field, source, from) - field.bias);
    }

    private static float base(Field field, byte[] source, int from) {
        int at = from + field.blockAt;
        float product = field.sign;
        for (Term term : field.floats) {
            if (term instanceof Half half) {
                product *= Float.float16ToFloat((short) (int) SlabPacker.INTS.get(source, at + half.offset()));
            } else if (term instanceof Single single) {
                product *= Float.intBitsToFloat((int) SlabPacker.INTS.get(source, at + single.offset()));
            } else if (term instanceof Minifloat(BlockFormat.Bits bits, float gain)) {
                int stored = (source[at + bits.offset()] >> bits.shift()) & ((1 << bits.width()) - 1);
                product *= Float.intBitsToFloat(stored << bits.to()) * gain;
            }
        }
        return product;
    }

    private static int encode(int kind, float value) {
        return switch (kind) {
            case SlabFormat.F16 -> Short.toUnsignedInt(Float.floatToFloat16(value));
            case SlabFormat.BF16 -> Float.floatToRawIntBits(value) >>> Short.SIZE;
            default -> Float.floatToRawIntBits(value);
        };
    }

    private static void put(int[] tile, int start, int bit, int bits) {
        tile[start + (bit >> 5)] |= bits << (bit & 31);
    }
}
