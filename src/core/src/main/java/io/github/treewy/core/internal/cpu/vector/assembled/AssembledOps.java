package io.github.treewy.core.internal.cpu.vector.assembled;

import io.github.treewy.core.internal.cpu.memory.Panel;
import io.github.treewy.core.internal.cpu.vector.VectorOps;
import io.github.treewy.core.internal.cpu.x86.InstructionSet;
import io.github.treewy.core.internal.cpu.x86.Routine;
import io.github.treewy.core.internal.cpu.x86.VectorAssembler;

/** {@link VectorOps} in machine code, which runs at full speed from its first call. */
public final class AssembledOps implements VectorOps {
    private final Routine copy;
    private final Routine clear;
    private final Routine prefetch;
    private final Routine dot;
    private final Routine max;
    private final Routine scale;
    private final Routine addScaled;
    private final Routine multiply;
    private final Routine addProduct;
    private final Routine expSum;
    private final Routine gate;
    private final Routine widen;
    private final Routine narrow;
    private final Routine twoDots;
    private final Routine substitute;
    private final Routine rankUpdate;
    private final Routine indexAbove;
    private final Routine rotate;
    private final Routine copyStridedFloats;
    private final Routine copyStridedHalves;
    private final Routine[] products = new Routine[MatrixWriter.MAX_ROWS];

    public AssembledOps(InstructionSet set) {
        copy = new ElementwiseWriter(new VectorAssembler(set)).copy();
        clear = new ElementwiseWriter(new VectorAssembler(set)).clear();
        prefetch = new ElementwiseWriter(new VectorAssembler(set)).prefetch();
        dot = new ElementwiseWriter(new VectorAssembler(set)).dot();
        max = new ElementwiseWriter(new VectorAssembler(set)).max();
        scale = new ElementwiseWriter(new VectorAssembler(set)).scale();
        addScaled = new ElementwiseWriter(new VectorAssembler(set)).addScaled();
        multiply = new ElementwiseWriter(new VectorAssembler(set)).multiply();
        addProduct = new ElementwiseWriter(new VectorAssembler(set)).addProduct();
        expSum = new ExpWriter(new VectorAssembler(set)).expSum();
        gate = new ExpWriter(new VectorAssembler(set)).gate();
        widen = new ElementwiseWriter(new VectorAssembler(set)).widen();
        narrow = new ElementwiseWriter(new VectorAssembler(set)).narrow();
        twoDots = new ElementwiseWriter(new VectorAssembler(set)).twoDots();
        substitute = new MatrixWriter(new VectorAssembler(set)).substitute();
        rankUpdate = new MatrixWriter(new VectorAssembler(set)).rankUpdate();
        indexAbove = new ElementwiseWriter(new VectorAssembler(set)).indexAbove();
        rotate = new ElementwiseWriter(new VectorAssembler(set)).rotate();
        copyStridedFloats = new ElementwiseWriter(new VectorAssembler(set)).copyStrided(Float.BYTES);
        copyStridedHalves = new ElementwiseWriter(new VectorAssembler(set)).copyStrided(Short.BYTES);
        for (int rows = 1; rows <= products.length; rows++) {
            products[rows - 1] = new MatrixWriter(new VectorAssembler(set)).product(rows);
        }
    }

    @Override
    public void copy(long from, long to, int length) {
        copy.call(from, to, length, 0, 0);
    }

    @Override
    public void clear(long address, int length) {
        clear.call(address, length, 0, 0, 0);
    }

    @Override
    public void prefetch(long address, long bytes) {
        prefetch.call(address, bytes, 0, 0, 0);
    }

    @Override
    public float dot(long x, long y, int length) {
        return Float.intBitsToFloat((int) dot.call(x, y, length, 0, 0));
    }

    @Override
    public float max(long x, int length) {
        return Float.intBitsToFloat((int) max.call(x, length, 0, 0, 0));
    }

    @Override
    public void scale(long x, float factor, long out, int length) {
        scale.call(x, bits(factor), out, length, 0);
    }

    @Override
    public void addScaled(long x, float factor, long out, int length) {
        addScaled.call(x, bits(factor), out, length, 0);
    }

    @Override
    public void multiply(long x, float factor, long y, long out, int length) {
        multiply.call(x, bits(factor), y, out, length);
    }

    @Override
    public void addProduct(long x, long y, long out, int length) {
        addProduct.call(x, y, out, length, 0);
    }

    @Override
    public float expSum(long x, float shift, long out, int length) {
        return Float.intBitsToFloat((int) expSum.call(x, bits(shift), out, length, 0));
    }

    @Override
    public void gate(long x, long gate, long out, int length) {
        this.gate.call(x, gate, out, length, 0);
    }

    @Override
    public void widen(long from, long to, int length) {
        widen.call(from, to, length, 0, 0);
    }

    @Override
    public void narrow(long from, long to, int length) {
        narrow.call(from, to, length, 0, 0);
    }

    @Override
    public void addMatrixProduct(long a, int rows, int depth, long b, long bPitch, int columns, long c, long cPitch) {
        for (int row = 0; row < rows; ) {
            int height = Math.ceilDiv(rows - row, Math.ceilDiv(rows - row, MatrixWriter.MAX_ROWS));
            products[height - 1].call(
                    a + (long) row * Panel.PITCH, depth, b, bPitch, columns, c + row * cPitch, cPitch, 0, 0, 0);
            row += height;
        }
    }

    @Override
    public void twoDots(long x, long y, long z, int length, long out) {
        twoDots.call(x, y, z, length, out);
    }

    @Override
    public void substitute(
            long terms,
            int ancestors,
            long v,
            long byKey,
            long byQuery,
            float beta,
            float decay,
            long u,
            long o,
            int length) {
        substitute.call(
                terms + (long) ancestors * TERM_BYTES,
                ancestors,
                v,
                byKey,
                byQuery,
                bits(beta),
                bits(decay),
                u,
                o,
                length);
    }

    @Override
    public void rankUpdate(long from, float decay, long keys, long updates, int count, long to, int dk, int dv) {
        rankUpdate.call(from, bits(decay), keys, updates, count, to, dk, dv, 4L * dk, 4L * dv);
    }

    @Override
    public int indexAbove(long x, float bound, int length) {
        return (int) indexAbove.call(x, bits(bound), length, 0, 0);
    }

    @Override
    public void rotate(long x, long y, long cosines, long sines, int pairs) {
        rotate.call(x, y, cosines, sines, pairs);
    }

    @Override
    public void copyStrided(long from, long fromStep, long to, long toStep, int elementBytes, int count) {
        (elementBytes == Float.BYTES ? copyStridedFloats : copyStridedHalves).call(from, fromStep, to, toStep, count);
    }

    private static int bits(float value) {
        return Float.floatToRawIntBits(value);
    }
}
