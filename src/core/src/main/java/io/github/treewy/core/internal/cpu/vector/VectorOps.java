package io.github.treewy.core.internal.cpu.vector;

import io.github.treewy.core.internal.cpu.CpuKernels;
import io.github.treewy.core.internal.cpu.memory.Bf16;
import io.github.treewy.core.internal.cpu.memory.Panel;
import io.github.treewy.core.internal.cpu.vector.assembled.AssembledOps;
import io.github.treewy.core.internal.cpu.vector.panama.PanamaOps;

/**
 * The inner loops of every CPU kernel but the weight products, on floats at raw addresses. An output may be the same
 * memory as an input. Sums are taken in a fixed order, so a result is the same before and after the JIT's work.
 */
public interface VectorOps {
    /** The implementation that {@link CpuKernels} chose. */
    @SuppressWarnings("ClassInitializationDeadlock") // Without default methods, no implementation initialises this.
    VectorOps VECTOR_OPS =
            CpuKernels.instructionSet().<VectorOps>map(AssembledOps::new).orElseGet(PanamaOps::new);

    // A term of a substitution, in bytes: the address of its values, and two floats.
    int TERM_VALUES = 0;
    int TERM_SOLVE_WEIGHT = 8;
    int TERM_READ_OUT_WEIGHT = 16;
    int TERM_BYTES = 48;

    /** The ranges are the same or apart. */
    void copy(long from, long to, int length);

    void clear(long address, int length);

    /** Pulls a range into cache, ahead of a loop that would read it in a slower order. */
    void prefetch(long address, long bytes);

    float dot(long x, long y, int length);

    /** The largest value that is not NaN, or negative infinity. */
    float max(long x, int length);

    /** {@code out = factor x}. */
    void scale(long x, float factor, long out, int length);

    /** {@code out += factor x}. */
    void addScaled(long x, float factor, long out, int length);

    /** {@code out = (factor x) y}. */
    void multiply(long x, float factor, long y, long out, int length);

    /** {@code out += x y}. */
    void addProduct(long x, long y, long out, int length);

    /** Writes {@code exp(x - shift)} and returns its sum. */
    float expSum(long x, float shift, long out, int length);

    /** {@code out = x sigmoid(gate)}, which is SiLU where the two are the same. */
    void gate(long x, long gate, long out, int length);

    /** BF16 to floats. */
    void widen(long from, long to, int length);

    /** Floats to BF16, as {@link Bf16#set} rounds. */
    void narrow(long from, long to, int length);

    /**
     * {@code C += A B}, where A is {@code [rows][depth]} within one slab of a {@link Panel} and B is {@code
     * [depth][columns]}. Pitches are in bytes. Every element is one chain of fused multiply-adds in order of depth.
     */
    void addMatrixProduct(long a, int rows, int depth, long b, long bPitch, int columns, long c, long cPitch);

    /** Writes {@code x . y} at {@code out}, and {@code x . z} 8 bytes on. */
    void twoDots(long x, long y, long z, int length, long out);

    /**
     * One node's forward substitution and read-out. Term 0 is the node itself, and its ancestors follow.
     *
     * <pre>
     * u = beta (v - decay byKey) + sum over the ancestors of solveWeight values
     * o = decay byQuery + sum over all terms of readOutWeight values
     * </pre>
     */
    void substitute(
            long terms,
            int ancestors,
            long v,
            long byKey,
            long byQuery,
            float beta,
            float decay,
            long u,
            long o,
            int length);

    /** {@code to = decay from + keys^T updates}, for {@code [count][dk]} keys and {@code [count][dv]} updates. */
    void rankUpdate(long from, float decay, long keys, long updates, int count, long to, int dk, int dv);

    /** The index of the first value above a bound, or {@code length}. */
    int indexAbove(long x, float bound, int length);

    /** Turns pair i, which is {@code x[i]} and {@code y[i]}, by the angle with the i-th cosine and sine. */
    void rotate(long x, long y, long cosines, long sines, int pairs);

    /** Copies elements of 2 or 4 bytes that lie some bytes apart. */
    void copyStrided(long from, long fromStep, long to, long toStep, int elementBytes, int count);
}
